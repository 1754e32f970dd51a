package dev.ringlet.sim;

import dev.ringlet.fs.SequentialReader;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentWriter;
import dev.ringlet.net.TcpStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;

/** Writes to one sink in every way there is, and checks that it got just what the buffers say was sent. */
final class Writing {
    /** Whether shutdownOutput has been called. */
    boolean shut;

    private final User user;
    private final RentWriter writer;
    private final World world;
    private final SimBytes sink;
    private final Relay<BufResult<IoBuffer>> relay = new Relay<>();
    private boolean busy;
    private long offset;

    Writing(User user, RentWriter writer, SimBytes sink) {
        this.user = user;
        this.writer = writer;
        this.sink = sink;
        world = user.world;
    }

    static int countOf(BufResult<?> succeeded) {
        try {
            return succeeded.count();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    void writeAnyhow() {
        if (busy) {
            return;
        }
        busy = true;
        IoBuffer buffer = world.memory.copyOf(Content.of(sink.number, offset, world.between(0, 100)));
        switch (world.between(0, 2)) {
            case 0 -> {
                byte[] rest = Content.of(sink.number, offset + buffer.capacity(), world.between(0, 20));
                List<IoBuffer> both = List.of(buffer, world.memory.copyOf(rest));
                Writing.this.<List<IoBuffer>>write("writev", both, false, done -> writer.submitWritev(both, done));
            }
            case 1 ->
                Writing.this.<IoBuffer>write(
                        "writeAll", List.of(buffer), true, done -> writer.submitWriteAll(buffer, relay.to(done)));
            default ->
                Writing.this.<IoBuffer>write(
                        "write", List.of(buffer), false, done -> writer.submitWrite(buffer, relay.to(done)));
        }
        if (buffer.isLent() && world.fault(10)) {
            buffer.close();
        }
    }

    private <B> void write(
            String name,
            List<IoBuffer> buffers,
            boolean whole,
            Function<Completion<BufResult<B>>, Operation<BufResult<B>>> submit) {
        int offered = buffers.stream().mapToInt(IoBuffer::capacity).sum();
        user.calls.startTimed(name + " " + user, submit, excused(), (result, succeeded) -> {
            byte[] sent = sink.takeWritten();
            world.check(Content.matches(sent, sink.number, offset), user, "sent the wrong bytes at " + offset);
            offset += sent.length;
            world.check(buffers.stream().noneMatch(IoBuffer::isLent), user, "completed a write with a buffer lent");
            if (buffers.stream().noneMatch(IoBuffer::isClosed)) {
                int unsent = buffers.stream().mapToInt(IoBuffer::readableBytes).sum();
                world.check(sent.length + unsent == offered, user, "has buffers that misstate what was sent");
            }
            if (succeeded) {
                world.check(countOf(result) == sent.length, user, "reported another count than it sent");
                world.check(!whole || sent.length == offered, user, "wrote only a part of all");
            }
            buffers.forEach(IoBuffer::close);
            busy = false;
        });
    }

    /** A write that was submitted before shutdownOutput must not suffer from it. */
    private Predicate<Throwable> excused() {
        boolean late = shut;
        return failure -> user.isExcused(failure) || (late && failure instanceof ClosedChannelException);
    }

    void transferFrom(Reading source) {
        if (busy || source.busy) {
            return;
        }
        busy = true;
        source.busy = true;
        TcpStream stream = (TcpStream) writer;
        long maxBytes = world.between(0, 250);
        user.calls.<Long>startTimed(
                "transfer " + source.user + " to " + user,
                done -> source.reader instanceof TcpStream socket
                        ? stream.submitTransferFrom(socket, maxBytes, done)
                        : stream.submitTransferFrom((SequentialReader) source.reader, maxBytes, done),
                excused().or(source.user::isExcused).or(Memory::isRefusal),
                (total, succeeded) -> {
                    byte[] sent = sink.takeWritten();
                    source.arrived(sent);
                    world.check(!succeeded || total == sent.length, user, "miscounted a transfer");
                    if (succeeded && total < maxBytes) {
                        source.ended();
                    }
                    busy = false;
                    source.busy = false;
                });
    }
}
