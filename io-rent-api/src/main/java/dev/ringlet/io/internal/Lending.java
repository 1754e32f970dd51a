package dev.ringlet.io.internal;

import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The unchecked side of a buffer, for drivers. Only the holder of the loan may call the methods that need one.
 *
 * @param <B> the buffer class, a parameter so that this package does not depend on the public one
 */
public abstract class Lending<B> {
    private static volatile @Nullable Lending<?> installed;

    protected Lending() {}

    /** Called once, when the buffer class is initialised. */
    public static void install(Lending<?> lending) {
        installed = lending;
    }

    /** Returns the one instance. Keep it in a static final field, so that calls on it are inlined. */
    @SuppressWarnings("unchecked")
    public static <B> Lending<B> of(Class<B> bufferClass) {
        try {
            MethodHandles.lookup().ensureInitialized(bufferClass);
        } catch (IllegalAccessException e) {
            throw new IllegalArgumentException(e);
        }
        return (Lending<B>) Objects.requireNonNull(installed);
    }

    /** Starts a loan, or throws {@link IllegalStateException} if the buffer is not owned. */
    public abstract void lend(B buffer, String operation);

    /** Lends all the free space to a view for one read, or throws if there is none. */
    public abstract B viewForRead(B buffer);

    /** Ends the loan, and frees the buffer if it was closed meanwhile. */
    public abstract void release(B buffer);

    public abstract int readable(B buffer);

    public abstract int writable(B buffer);

    public abstract long readAddress(B buffer);

    public abstract long writeAddress(B buffer);

    /** The readable bytes, valid until the next call for this buffer or the end of the loan. */
    public abstract ByteBuffer readWindow(B buffer);

    /** At most {@code maxBytes} of the free space, valid as long as {@link #readWindow}. */
    public abstract ByteBuffer writeWindow(B buffer, int maxBytes);

    /** Records that bytes arrived in the free space. */
    public abstract void filled(B buffer, int byteCount);

    /** Records that readable bytes were sent. */
    public abstract void drained(B buffer, int byteCount);

    /** Whether the buffer shares the memory of another. */
    public abstract boolean isView(B buffer);

    /**
     * Moves a lent buffer that is no view onto fresh memory with the same content. Returns a new owner of the old
     * memory, for the kernel to keep reading. The pool's limit does not stop it.
     */
    public abstract B relocate(B buffer);

    /** Allocates a buffer that runs {@code onFree}, on whichever thread frees it. */
    public abstract B allocate(int capacity, Runnable onFree);

    /** Counts of buffers that are on offer to the kernel, which the pool leaves out of its number in use. Thread-safe. */
    public abstract Set<IntSupplier> stocks();

    /** What was last attached, or null. A racy read: the caller validates it. */
    public abstract @Nullable Attachment attachment(B buffer);

    /** Replaces the attachment of an owned buffer. Returns false if the buffer is lent or closed. */
    public abstract boolean attach(B buffer, Attachment attachment);

    /** The failure inside an operation's result, if any. Unlike {@code error()}, it does not count as handling it. */
    public abstract @Nullable IOException peekFailure(@Nullable Object result);

    /** State that a language bridge reuses from one operation on a buffer to the next. */
    public interface Attachment {
        /** The buffer was freed, or got another attachment. */
        void detached();
    }
}
