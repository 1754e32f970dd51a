package dev.ringlet.http.sim;

import dev.ringlet.http.Headers;
import dev.ringlet.sim.World;
import java.util.Arrays;
import java.util.SplittableRandom;

/** The content of one message: a slice of fixed noise, whose start no other message of the run has. */
record Body(int start, int size, boolean hasTrailers) {
    static final int MAX_BYTES = 400_000;
    static final Body NONE = new Body(0, 0, false);
    static final byte[] NOISE = new byte[MAX_BYTES + 4096];

    static {
        new SplittableRandom(0).nextBytes(NOISE);
    }

    byte[] bytes() {
        return Arrays.copyOfRange(NOISE, start, start + size);
    }

    boolean holdsAt(int offset, byte[] part) {
        int from = start + offset;
        return offset + part.length <= size && Arrays.equals(NOISE, from, from + part.length, part, 0, part.length);
    }

    Headers trailers() {
        return hasTrailers ? Headers.of("x-start", Integer.toString(start)) : null;
    }

    boolean endsWith(int byteCount, Headers trailers) {
        return byteCount == size
                && (hasTrailers ? Integer.toString(start).equals(trailers.get("x-start")) : trailers.size() == 0);
    }

    /** Returns the size of the piece after the offset, so that a body has few pieces, of very different sizes. */
    int pieceAt(int offset, World world) {
        return Math.min(size - offset, 1 + (world.chance(30) ? world.upTo(size) : world.between(0, size)));
    }
}
