package dev.ringlet.io.internal;

/**
 * Something on the path of a completion, whose objects have probably left the processor's caches.
 *
 * <p>Completing an operation meets its cache misses one after another. A pass over a whole batch that does nothing but
 * read lets the processor wait for many at once. Java has no prefetch instruction, so plain reads stand in for it.
 */
public interface Prefetch {
    /**
     * Reads a field of each object that the completion will need, and changes nothing. The result means nothing, but
     * depends on every read, so that the compiler keeps them.
     */
    int prefetch();

    /** Reads the header of an object whose fields are out of reach. */
    static int header(Object object) {
        return object.getClass() == Object.class ? 1 : 0;
    }
}
