package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.HeldDatagram;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.Datagram;
import dev.ringlet.net.UdpSocket;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.SocketOption;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Receives that their callers make themselves, against those that wait on the loop. */
@Tag("lincheck")
class DatagramModelTest {
    private static final InetSocketAddress ADDRESS = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);

    /** A driver that is its own one socket. Its datagrams are numbered from 1 on, and each is as long as its number. */
    private static final class Kernel extends SleepingDriver implements DatagramHandle {
        final AtomicInteger receivers = new AtomicInteger();
        volatile boolean overlapped;
        volatile int misses;
        private volatile int taken;
        private Request waiting;
        private IoBuffer waitingBuffer;

        private HeldDatagram next() {
            int number = taken + 1;
            taken = number;
            return new HeldDatagram(new byte[number], ADDRESS, false);
        }

        private void begin() {
            if (receivers.incrementAndGet() > 1) {
                overlapped = true;
            }
        }

        @Override
        public Received tryReceive(Request request, IoBuffer buffer, Queue<HeldDatagram> ahead) {
            begin();
            int left = misses;
            misses = left - 1;
            Received first = left > 0 ? null : next().copyTo(buffer);
            if (first != null) {
                ahead.add(next());
            }
            receivers.decrementAndGet();
            return first;
        }

        @Override
        public void receive(Request request, IoBuffer buffer) {
            begin();
            waiting = request;
            waitingBuffer = buffer;
        }

        @Override
        public int reap(BooleanSupplier admit) {
            if (!(waiting instanceof Request request)) {
                return 0;
            }
            waiting = null;
            Received received = next().copyTo(waitingBuffer);
            receivers.decrementAndGet();
            request.onValue(received, false);
            return 1;
        }

        @Override
        public DatagramHandle openDatagram(ProtocolFamily family) {
            return this;
        }

        @Override
        public SocketAddress localAddress() {
            return ADDRESS;
        }

        @Override
        public boolean trySend(Request request, IoBuffer buffer, int byteCount, SocketAddress target) {
            return true;
        }

        @Override
        public void awaitRoom(Request request) {}

        @Override
        public void connect(SocketAddress address) {}

        @Override
        public void bind(SocketAddress address) {}

        @Override
        public void setMembership(InetAddress group, NetworkInterface on, boolean member) {}

        @Override
        public <T> void setOption(SocketOption<T> option, T value) {}

        @Override
        public <T> T getOption(SocketOption<T> option) {
            return null;
        }

        @Override
        public void attach(Driver driver) {}

        @Override
        public void close(Request request) {
            request.onCount(0);
        }

        @Override
        public void discard() {}
    }

    /** A socket, whose loop the calling thread runs. */
    private record Scene(Loop loop, Kernel kernel, UdpSocket socket, List<IoBuffer> buffers) {
        IoFuture<Datagram<InetSocketAddress>> receive(int index) {
            return Model.shared(socket.receiveFromAsync(buffers.get(index)));
        }

        void runLoop() {
            do {
                loop.runAll();
                loop.inbox.drainTo(loop.tasks::add, Integer.MAX_VALUE);
            } while (!loop.tasks.isEmpty());
        }

        void finish() {
            do {
                runLoop();
            } while (kernel.reap(() -> true) > 0);
            assertFalse(kernel.overlapped);
        }
    }

    private static void check(int misses, Consumer<Scene> scenario) {
        List<IoBuffer> buffers =
                Stream.generate(() -> IoBuffer.allocate(16)).limit(3).toList();
        try {
            Model.check(50, () -> {
                Kernel kernel = Model.shared(new Kernel());
                kernel.misses = misses;
                Loop loop = loopOn(kernel);
                loop.drive(() -> {
                    UdpSocket socket =
                            UdpSocket.bindAsync(facadeOf(loop), ADDRESS).resultNow();
                    scenario.accept(new Scene(loop, kernel, Model.shared(socket), buffers));
                    socket.close();
                    return true;
                });
                buffers.forEach(IoBuffer::clear);
            });
        } finally {
            buffers.forEach(IoBuffer::close);
        }
    }

    private static Loop loopOn(Kernel kernel) {
        try {
            return Model.shared(new Loop("loop", Loop.Kind.ORDINARY, SleepingDriver.newGroup(), (_, _) -> kernel));
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }

    private static EventLoop facadeOf(Loop loop) {
        try {
            var constructor = EventLoop.class.getDeclaredConstructor(RingRuntime.class, int.class, Loop.class);
            constructor.setAccessible(true);
            return constructor.newInstance(null, 0, loop);
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("EventLoop has another constructor now", e);
        }
    }

    private static int numberOf(IoFuture<Datagram<InetSocketAddress>> receive) {
        return receive.resultNow().count();
    }

    @Test
    void aThreadAndTheLoopTakeEachDatagramOnceAndInTheOrderOfTheirCalls() {
        check(1, scene -> {
            AtomicReference<List<IoFuture<Datagram<InetSocketAddress>>>> ofThread = new AtomicReference<>();
            AtomicReference<IoFuture<Datagram<InetSocketAddress>>> ofLoop = new AtomicReference<>();
            Runnable onLoop = () -> {
                ofLoop.set(scene.receive(0));
                scene.kernel.reap(() -> true);
            };
            Model.raceCaller(onLoop, () -> ofThread.set(List.of(scene.receive(1), scene.receive(2))));
            scene.finish();
            int first = numberOf(ofThread.get().getFirst());
            int second = numberOf(ofThread.get().getLast());
            assertTrue(first < second);
            assertEquals(
                    List.of(1, 2, 3),
                    Stream.of(first, second, numberOf(ofLoop.get())).sorted().toList());
        });
    }

    @Test
    void aDirectReceiveDoesNotOvertakeADatagramThatMetACancel() {
        check(1, scene -> {
            IoFuture<Datagram<InetSocketAddress>> first = scene.receive(0);
            AtomicReference<IoFuture<Datagram<InetSocketAddress>>> second = new AtomicReference<>();
            Model.raceCaller(() -> scene.kernel.reap(() -> true), () -> {
                first.cancel(false);
                second.set(scene.receive(1));
            });
            scene.finish();
            assertEquals(first.isCancelled() ? 1 : 2, numberOf(second.get()));
        });
    }

    @Test
    void aThreadsCallbacksRunInOrderThoughTheFirstRunsOnTheLoop() {
        check(1, scene -> {
            AtomicInteger digits = new AtomicInteger();
            Consumer<Integer> receive = index -> scene.socket.submitReceiveFrom(
                    scene.buffers.get(index), (datagram, _) -> digits.updateAndGet(old -> 10 * old + datagram.count()));
            Model.race(() -> receive.accept(0));
            scene.runLoop();
            Model.raceCaller(() -> scene.kernel.reap(() -> true), () -> receive.accept(1));
            scene.finish();
            assertEquals(12, digits.get());
        });
    }
}
