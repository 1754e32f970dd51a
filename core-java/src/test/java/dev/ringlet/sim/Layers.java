package dev.ringlet.sim;

/** The calls on some readers, writers or adapters that lie over a {@link Tap}. */
interface Layers {
    /** Starts an operation of its choice, if it can. */
    void act();

    /** Goes on reading. Returns false once it has met the end of the stream. */
    default boolean readOn() {
        return false;
    }

    /** Goes on writing what it holds. Returns false once it will write no more. */
    default boolean finishWriting() {
        return false;
    }

    /** Makes the checks that need every call to have ended. */
    void checkAtEnd();
}
