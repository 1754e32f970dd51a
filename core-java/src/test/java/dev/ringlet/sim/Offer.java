package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import java.util.Arrays;
import java.util.List;

/** The bytes of one write, in one buffer or two. */
final class Offer {
    final byte[] bytes;
    final List<IoBuffer> buffers;

    private final World world;

    Offer(World world, byte[] bytes, boolean isVector) {
        this.world = world;
        this.bytes = bytes;
        if (isVector) {
            int cut = world.between(0, bytes.length);
            buffers = List.of(
                    world.memory.copyOf(Arrays.copyOf(bytes, cut)),
                    world.memory.copyOf(Arrays.copyOfRange(bytes, cut, bytes.length)));
        } else {
            buffers = List.of(world.memory.copyOf(bytes));
        }
    }

    boolean isVector() {
        return buffers.size() > 1;
    }

    IoBuffer buffer() {
        return buffers.getFirst();
    }

    /** How many bytes the write took, by what the buffers show. It throws if one is still lent. */
    int taken() {
        return bytes.length - buffers.stream().mapToInt(IoBuffer::readableBytes).sum();
    }

    byte[] takenBytes() {
        return Arrays.copyOf(bytes, taken());
    }

    /** Checks the result of a write, if there is one. */
    void checkCount(BufResult<?> result, boolean whole, User user) {
        world.check(buffers.stream().noneMatch(IoBuffer::isLent), user, "completed a write with a buffer lent");
        if (result != null) {
            world.check(Writing.countOf(result) == taken(), user, "reported another count than it took");
            world.check(taken() == bytes.length || (!whole && taken() > 0), user, "wrote too little");
        }
    }

    void close() {
        buffers.forEach(IoBuffer::close);
    }
}
