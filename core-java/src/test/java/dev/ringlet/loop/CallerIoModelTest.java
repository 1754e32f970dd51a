package dev.ringlet.loop;

import static dev.ringlet.loop.Model.inside;
import static dev.ringlet.loop.Model.runTasks;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.ReceiveMode;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.Lane;
import dev.ringlet.loop.op.Resource;
import java.net.SocketAddress;
import java.net.SocketOption;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A write that its caller makes itself, against all that can happen to the socket meanwhile. */
@Tag("lincheck")
class CallerIoModelTest {
    private static final int INTERLEAVINGS = 50;

    /** Takes one byte in each call, and notes any use after its close or shutdown. */
    private static final class Descriptor implements StreamHandle {
        final AtomicInteger closes = new AtomicInteger();
        final AtomicInteger written = new AtomicInteger();
        volatile boolean isShut;
        volatile boolean wasMisused;

        @Override
        public int tryWrite(Request request, IoBuffer buffer, long position) {
            written.incrementAndGet();
            if (isShut || closes.get() > 0) {
                wasMisused = true;
            }
            return 1;
        }

        @Override
        public int writeIfCheaper(Request request, IoBuffer buffer) {
            return tryWrite(request, buffer, NO_POSITION);
        }

        @Override
        public void write(Request request, IoBuffer buffer, long position) {
            Loop.current().post(() -> request.onCount(tryWrite(request, buffer, position)));
        }

        @Override
        public void shutdownOutput() {
            isShut = true;
        }

        @Override
        public boolean closesAtOnce() {
            return true;
        }

        @Override
        public void close(Request request) {
            discard();
            request.onCount(0);
        }

        @Override
        public void discard() {
            closes.incrementAndGet();
        }

        @Override
        public void attach(Driver driver) {}

        @Override
        public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void readv(Request request, List<IoBuffer> buffers, long position) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void writev(Request request, List<IoBuffer> buffers, long position) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void receive(Request request, ReceiveMode mode) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void connect(Request request, SocketAddress address) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void bind(SocketAddress address) {
            throw new UnsupportedOperationException();
        }

        @Override
        public SocketAddress localAddress() {
            throw new UnsupportedOperationException();
        }

        @Override
        public SocketAddress remoteAddress() {
            throw new UnsupportedOperationException();
        }

        @Override
        public <T> void setOption(SocketOption<T> option, T value) {
            throw new UnsupportedOperationException();
        }

        @Override
        public <T> T getOption(SocketOption<T> option) {
            throw new UnsupportedOperationException();
        }
    }

    /** A socket on the first of two loops, with a buffer to write. */
    private static final class Scene {
        final LoopGroup group = SleepingDriver.newGroup();
        final Loop home = SleepingDriver.newLoop(group);
        final Loop other = SleepingDriver.newLoop(group);
        final Descriptor descriptor = Model.shared(new Descriptor());
        final Resource resource = Model.shared(new Resource(home, "a socket"));
        final Lane lane = Model.shared(new Lane(resource, this, false, ByteHandle.NO_POSITION));
        final AtomicInteger completions = new AtomicInteger();
        final IoBuffer buffer;
        final int byteCount;
        volatile Throwable failure;

        Scene(int byteCount) {
            this.byteCount = byteCount;
            buffer = IoBuffer.copyOf(new byte[byteCount]);
            group.add(home);
            group.add(other);
        }

        Scene opened() {
            inside(home, () -> resource.adopt(descriptor));
            return Model.shared(this);
        }

        Operation<?> write() {
            return lane.submitWriteAll(buffer, (_, failed) -> {
                failure = failed;
                completions.incrementAndGet();
            });
        }

        /**
         * Runs the home loop's side of a race, and then both loops until they have nothing left to do. Lincheck tries single
         * switches first, and the loop waits for the first caller to begin, so that these put it between any two of the caller's steps.
         */
        void race(Runnable onLoop, Runnable... callers) {
            CountDownLatch begun = new CountDownLatch(1);
            Runnable first = callers[0];
            callers[0] = () -> {
                begun.countDown();
                first.run();
            };
            inside(
                    home,
                    () -> Model.raceCaller(
                            () -> {
                                Model.await(begun);
                                onLoop.run();
                                runTasks(home);
                                home.lifecycle().endIfReady();
                            },
                            callers));
            for (Loop loop : List.of(home, home, other)) {
                if (!loop.lifecycle().ended().isDone()) {
                    inside(loop, () -> {
                        runTasks(loop);
                        loop.lifecycle().endIfReady();
                    });
                }
            }
        }

        /** The write has ended once, for no other reason than the excuse, and its buffer shows what it did. */
        void checkWrite(Class<?> excuse, int closes) {
            assertEquals(1, completions.get());
            assertTrue(failure == null ? buffer.readableBytes() == 0 : excuse.isInstance(failure));
            assertEquals(byteCount, descriptor.written.get() + buffer.readableBytes());
            assertFalse(descriptor.wasMisused);
            assertEquals(closes, descriptor.closes.get());
            buffer.close();
        }
    }

    private static void checkAgainst(Consumer<Scene> onLoop, Class<?> excuse, int closes) {
        Model.check(INTERLEAVINGS, () -> {
            Scene scene = new Scene(2).opened();
            scene.race(() -> onLoop.accept(scene), scene::write);
            scene.checkWrite(excuse, closes);
        });
    }

    @Test
    void aCloseWaitsForTheCall() {
        checkAgainst(scene -> scene.resource.submitClose((_, _) -> {}), ClosedChannelException.class, 1);
    }

    @Test
    void theLoopsEndWaitsForTheCall() {
        checkAgainst(scene -> scene.home.lifecycle().shutdown(), ClosedChannelException.class, 1);
    }

    @Test
    void aWriteCarriesOnThroughAMove() {
        checkAgainst(scene -> scene.resource.submitMove(scene.other, (_, _) -> {}), Void.class, 0);
    }

    @Test
    void aWriteCarriesOnWhenItsLoopRetires() {
        checkAgainst(scene -> scene.group.retire(scene.home), Void.class, 0);
    }

    @Test
    void aSocketThatNoLoopTakesInIsClosedAfterTheCall() {
        Model.check(INTERLEAVINGS, () -> {
            Scene scene = new Scene(1).opened();
            scene.race(() -> scene.resource.moveTo(null), scene::write);
            scene.checkWrite(ClosedChannelException.class, 1);
        });
    }

    @Test
    void aCancelKeepsWhatTheCallerWrote() {
        Model.check(INTERLEAVINGS, () -> {
            Scene scene = new Scene(2).opened();
            scene.race(() -> {}, () -> scene.write().cancel());
            scene.checkWrite(CancellationException.class, 0);
        });
    }

    @Test
    void aShutdownOfTheOutputFollowsTheCall() {
        Model.check(INTERLEAVINGS, () -> {
            Scene scene = new Scene(1).opened();
            scene.race(() -> scene.lane.submitShutdown((_, _) -> {}), scene::write);
            assertTrue(scene.descriptor.isShut);
            scene.checkWrite(ClosedChannelException.class, 0);
        });
    }

    @Test
    void whatItsCallerOpenedIsClosedOnceWhenTheLoopEnds() {
        Model.check(INTERLEAVINGS, () -> {
            Scene scene = Model.shared(new Scene(0));
            scene.race(scene.home.lifecycle()::shutdown, () -> scene.resource.adoptOffLoop(scene.descriptor));
            assertEquals(1, scene.descriptor.closes.get());
            scene.buffer.close();
        });
    }

    @Test
    void whatItsCallerOpenedIsClosedOnceByEitherSideAndNeverUnderACall() {
        Model.check(2 * INTERLEAVINGS, () -> {
            Scene scene = Model.shared(new Scene(1));
            assertTrue(scene.resource.adoptOffLoop(scene.descriptor));
            AtomicBoolean toldOfClose = new AtomicBoolean();
            scene.race(
                    () -> scene.group.retire(scene.home),
                    scene::write,
                    () -> scene.resource.submitClose((_, _) -> toldOfClose.set(scene.descriptor.closes.get() == 1)));
            assertTrue(toldOfClose.get());
            scene.checkWrite(ClosedChannelException.class, 1);
        });
    }
}
