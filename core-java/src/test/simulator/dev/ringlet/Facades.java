package dev.ringlet;

import dev.ringlet.loop.Loop;

/** Gives tests the public face of a loop that they built themselves. */
public final class Facades {
    private Facades() {}

    /** The result has no runtime, so it is shut down through the loop's lifecycle. */
    public static EventLoop around(Loop loop, int index) {
        return new EventLoop(null, index, loop);
    }
}
