package dev.ringlet.sim;

import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousByteChannel;
import java.nio.channels.CompletionHandler;
import java.util.Arrays;
import java.util.concurrent.Future;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;

/** Reads and writes through {@link RentAdapters#channel}, with handlers and with futures. */
final class ChannelCalls implements Layers {
    private static final CompletionHandler<Integer, Completion<Integer>> HANDLER = new CompletionHandler<>() {
        @Override
        public void completed(Integer count, Completion<Integer> done) {
            done.complete(count, null);
        }

        @Override
        public void failed(Throwable failure, Completion<Integer> done) {
            done.complete(null, failure);
        }
    };

    private final User user;
    private final World world;
    private final Tap tap;
    private final Predicate<Throwable> writeIsExcused;
    private final AsynchronousByteChannel channel;
    private final Transcript accepted = new Transcript();
    // Null unless a read is pending.
    private ByteBuffer destination;
    // A read's future takes no callback, so it is looked at now and then.
    private Future<Integer> polled;
    private int offset;
    private boolean sawEnd;
    private boolean writing;

    ChannelCalls(User user, Tap tap, Predicate<Throwable> writeIsExcused) {
        this.user = user;
        this.tap = tap;
        this.writeIsExcused = writeIsExcused;
        world = user.world;
        channel = RentAdapters.channel(tap);
    }

    @Override
    public void act() {
        if (world.fault(1)) {
            user.closeCalled = true;
            Calls.ignoringThrown(this::closeChannel);
        } else if (world.chance(50)) {
            write();
        } else {
            if (polled != null && world.chance(50)) {
                world.note("cancel the future of a channel read " + user);
                polled.cancel(false);
            }
            read();
        }
    }

    private void closeChannel() {
        try {
            channel.close();
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }

    private void read() {
        collectPolled();
        if (destination != null) {
            return;
        }
        ByteBuffer into = ByteBuffer.allocate(world.between(1, 100));
        destination = into;
        if (world.chance(50)) {
            world.note("start a channel read with a future " + user);
            polled = whereMemoryWaitsRepeat(() -> channel.read(into));
            return;
        }
        Function<Completion<Integer>, Operation<Integer>> submit = done -> whereMemoryWaitsRepeat(() -> {
            channel.read(into, done, HANDLER);
            return Operation.finished();
        });
        user.calls
                .start("channel read " + user, submit, user::isExcused, (count, _) -> readEnded(count))
                .ignoresCancel();
    }

    /** A read that is refused its buffer goes on at its loop, or on a background thread if it has none. */
    private <T> T whereMemoryWaitsRepeat(Supplier<T> read) {
        return Loop.current() instanceof Loop loop && !loop.isClosing() ? read.get() : world.memory.sparing(read);
    }

    private void collectPolled() {
        if (polled == null || !polled.isDone()) {
            return;
        }
        Future<Integer> done = polled;
        polled = null;
        if (done.state() == Future.State.SUCCESS) {
            readEnded(done.resultNow());
            return;
        }
        if (!done.isCancelled()) {
            Throwable cause = done.exceptionNow();
            world.check(cause instanceof Injected || user.isExcused(cause), user, "failed a read with " + cause);
        }
        world.check(destination.position() == 0, user, "put bytes into the buffer of a read that did not succeed");
        readEnded(null);
    }

    /** The count is null if the caller was not told one. */
    private void readEnded(Integer count) {
        byte[] bytes = new byte[destination.position()];
        destination.get(0, bytes);
        destination = null;
        world.check(tap.in.holdsAt(offset, bytes), user, "has a gap or repeat at byte " + offset);
        offset += bytes.length;
        if (count != null) {
            world.check(count == (bytes.length == 0 ? -1 : bytes.length), user, "reported another count than arrived");
            world.check(count > 0 || (tap.sawEnd && offset == tap.in.size()), user, "ended early, at byte " + offset);
            sawEnd |= count < 0;
        }
    }

    private void write() {
        if (writing) {
            return;
        }
        writing = true;
        ByteBuffer source = ByteBuffer.wrap(world.freshBytes(60));
        boolean byHandler = world.chance(40);
        Function<Completion<Integer>, Operation<Integer>> submit = done -> {
            if (byHandler) {
                channel.write(source, done, HANDLER);
                return Operation.finished();
            }
            return reportWhenSettled((IoFuture<Integer>) channel.write(source), done);
        };
        Calls.Call call = user.calls.start("channel write " + user, submit, writeIsExcused, (count, kept) -> {
            world.check(!kept || count == source.position(), user, "reported another count than it sent");
            accepted.add(Arrays.copyOf(source.array(), source.position()));
            world.check(Arrays.equals(accepted.from(0), tap.out.from(0)), user, "misstated what a write sent");
            writing = false;
        });
        if (byHandler) {
            call.ignoresCancel();
        }
    }

    private Operation<Integer> reportWhenSettled(IoFuture<Integer> future, Completion<Integer> done) {
        var _ = future.settled()
                .thenCompose(_ -> future.handle((count, failure) -> {
                    Calls.ignoringThrown(() -> done.complete(count, failure));
                    return count;
                }))
                .exceptionally(thrown -> {
                    world.check(false, user, "threw " + thrown + " after a write");
                    return null;
                });
        return () -> future.cancel(false);
    }

    @Override
    public boolean readOn() {
        if (!sawEnd) {
            read();
        }
        return !sawEnd;
    }

    @Override
    public boolean finishWriting() {
        return writing;
    }

    @Override
    public void checkAtEnd() {
        collectPolled();
        world.check(destination == null, user, "has a read that never ended");
    }
}
