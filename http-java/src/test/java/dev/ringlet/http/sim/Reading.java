package dev.ringlet.http.sim;

import dev.ringlet.http.BodyReader;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.sim.World;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import java.util.function.ObjIntConsumer;

/** Reads a body in every way that there is, cancels some of the reads, and checks each byte. */
final class Reading {
    private final Actor actor;
    private final World world;
    private final BodyReader reader;
    /** Null if any content will do. */
    private final Body expected;

    private final Consumer<Throwable> onEnd;
    private ObjIntConsumer<Runnable> onProgress;
    private int offset;

    /** {@code onEnd} gets the failure, or null after the whole body. */
    Reading(Actor actor, BodyReader reader, Body expected, Consumer<Throwable> onEnd) {
        this.actor = actor;
        this.reader = reader;
        this.expected = expected;
        this.onEnd = onEnd;
        world = actor.world;
    }

    void start() {
        start((next, _) -> actor.then(next));
    }

    /** After each piece, the listener gets the next read and the count of all bytes so far. */
    void start(ObjIntConsumer<Runnable> listener) {
        onProgress = listener;
        read();
    }

    private void read() {
        actor.beginWait();
        int roll = world.between(0, 99);
        int room = 1 + world.between(0, Math.min(expected == null ? 100 : expected.size(), 65_536));
        if (roll < 15 && actor.isOnLoop() && tryRead(room)) {
            return;
        }
        Operation<?> read;
        if (roll < 45 && actor.run.setting.hasMemoryToSpare()) {
            read = readInto(world.memory.allocate(room));
        } else if (roll < 85) {
            read = reader.submitReceive(actor.operation("receive", this::received));
        } else {
            read = reader.submitReadAll(Body.MAX_BYTES, actor.operation("readAll", (bytes, failure) -> {
                if (failure == null) {
                    world.check(isWhole(offset + bytes.length), actor, "took a part for the whole body");
                }
                received(bytes == null || bytes.length == 0 ? null : bytes, failure);
            }));
        }
        if (world.chance(5)) {
            actor.run.machine.afterTurns(world.upTo(20), read::cancel);
        }
    }

    private boolean tryRead(int room) {
        byte[] bytes = new byte[room];
        int count;
        try {
            count = reader.tryRead(bytes, 0, room);
        } catch (IOException e) {
            received(null, e);
            return true;
        }
        if (count != 0) {
            received(count < 0 ? null : Arrays.copyOf(bytes, count), null);
        }
        return count != 0;
    }

    private Operation<?> readInto(IoBuffer buffer) {
        Completion<BufResult<IoBuffer>> completion = (result, failure) -> {
            byte[] bytes = buffer.readBytes();
            buffer.close();
            if (bytes.length > 0) {
                received(bytes, null);
            } else {
                received(null, failure == null ? result.error() : failure);
            }
        };
        return reader.submitRead(buffer, actor.operation("read", completion));
    }

    private void received(byte[] bytes, Throwable failure) {
        if (failure instanceof CancellationException) {
            actor.cancelledWait = actor.run.machine.now() - actor.waitingSince;
            // At once, so that the wait goes on.
            read();
            return;
        }
        actor.endWait();
        if (bytes != null) {
            world.check(expected == null || expected.holdsAt(offset, bytes), actor, "got wrong bytes at " + offset);
            offset += bytes.length;
            onProgress.accept(this::read, offset);
        } else {
            world.check(failure != null || isWhole(offset), actor, "met a false end at " + offset);
            onEnd.accept(failure);
        }
    }

    private boolean isWhole(int byteCount) {
        return expected == null || expected.endsWith(byteCount, reader.trailers());
    }
}
