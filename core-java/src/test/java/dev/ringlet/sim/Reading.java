package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.net.TcpStream;
import java.io.EOFException;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;

/** Reads one source in every way there is, and checks that the bytes follow on from each other. */
final class Reading {
    final User user;
    final RentReader reader;
    boolean busy;
    boolean sawEnd;

    private final World world;
    private final SimBytes source;
    private final Relay<BufResult<IoBuffer>> relay = new Relay<>();
    private long offset;

    Reading(User user, RentReader reader, SimBytes source) {
        this.user = user;
        this.reader = reader;
        this.source = source;
        world = user.world;
    }

    void readAnyhow() {
        if (busy) {
            return;
        }
        busy = true;
        if (reader instanceof TcpStream stream && world.chance(50)) {
            receive(stream);
            return;
        }
        IoBuffer buffer = world.memory.allocate(world.between(1, 100));
        switch (world.between(0, 3)) {
            case 0 -> {
                List<IoBuffer> both = List.of(buffer, world.memory.allocate(world.between(0, 20)));
                Reading.this.<List<IoBuffer>>read("readv", both, -1, done -> reader.submitReadv(both, done));
            }
            case 1 -> {
                int wanted = world.between(0, buffer.capacity());
                Reading.this.<IoBuffer>read(
                        "readExact",
                        List.of(buffer),
                        wanted,
                        done -> reader.submitReadExact(buffer, wanted, relay.to(done)));
            }
            default ->
                Reading.this.<IoBuffer>read(
                        "read", List.of(buffer), -1, done -> reader.submitRead(buffer, relay.to(done)));
        }
    }

    private <B> void read(
            String name,
            List<IoBuffer> buffers,
            int exactly,
            Function<Completion<BufResult<B>>, Operation<BufResult<B>>> submit) {
        Predicate<Throwable> excused =
                failure -> isExcused(failure) || (failure instanceof EOFException && offset + exactly > source.length);
        user.calls.startTimed(name + " " + user, submit, excused, (result, succeeded) -> {
            long before = offset;
            buffers.forEach(this::takeIn);
            if (succeeded && result.isEof()) {
                ended();
            } else if (succeeded) {
                int count = Writing.countOf(result);
                world.check(count == offset - before, user, "reported another count than arrived");
                world.check(exactly < 0 ? count > 0 : count == exactly, user, "read " + count + " bytes");
            }
            busy = false;
        });
    }

    private void receive(TcpStream stream) {
        user.calls.<IoBuffer>startTimed(
                "receive " + user, stream::submitReceive, this::isExcused, (buffer, succeeded) -> {
                    if (buffer != null) {
                        takeIn(buffer);
                    } else if (succeeded) {
                        ended();
                    }
                    busy = false;
                });
    }

    /** A receive that was refused its buffer fails, or leaves the failure to the next read. */
    private boolean isExcused(Throwable failure) {
        return user.isExcused(failure) || (reader instanceof TcpStream && Memory.isRefusal(failure));
    }

    private void takeIn(IoBuffer buffer) {
        world.check(!buffer.isLent(), user, "completed a read before its buffer was back");
        try (buffer) {
            arrived(buffer.readBytes());
        }
    }

    void arrived(byte[] bytes) {
        world.check(Content.matches(bytes, source.number, offset), user, "has a gap or repeat at byte " + offset);
        offset += bytes.length;
    }

    void ended() {
        world.check(offset == source.length, user, "ended after " + offset + " of " + source.length + " bytes");
        sawEnd = true;
    }

    boolean catchUp() {
        boolean more = !sawEnd && user.isOpen();
        if (more) {
            readAnyhow();
        }
        return more;
    }
}
