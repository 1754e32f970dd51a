package dev.ringlet.sim;

import java.io.IOException;

/** A failure that the simulation made up. It moves no bytes, so a stream can be checked past it. */
final class Injected extends IOException {
    private static final long serialVersionUID = 1L;

    Injected() {
        super("injected");
    }
}
