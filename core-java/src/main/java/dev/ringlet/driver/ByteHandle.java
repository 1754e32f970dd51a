package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.util.List;

/**
 * A descriptor that moves bytes. Buffers are lent to the request, and the driver leaves their positions alone: it only
 * counts the bytes.
 */
public interface ByteHandle extends Handle {
    /** The position of streams, and of files that append. */
    long NO_POSITION = -1;

    /** The outcome of a call that has moved nothing, and is left to the loop. */
    int WOULD_WAIT = -1;

    /**
     * Reads with calls that never wait. Any thread may, so this and its siblings touch nothing of the driver's, and use
     * the request only to name a failure. A file gives fewer bytes than were asked for only at its end.
     *
     * @return the count, which is 0 at the end, or {@link #WOULD_WAIT}
     */
    default int tryRead(Request request, IoBuffer buffer, int maxBytes, long position) throws IOException {
        return WOULD_WAIT;
    }

    /** As {@link #tryRead}. */
    default int tryWrite(Request request, IoBuffer buffer, long position) throws IOException {
        return WOULD_WAIT;
    }

    /** As {@link #tryRead}. */
    default int tryReadv(Request request, List<IoBuffer> buffers, long position) throws IOException {
        return WOULD_WAIT;
    }

    /** As {@link #tryRead}. */
    default int tryWritev(Request request, List<IoBuffer> buffers, long position) throws IOException {
        return WOULD_WAIT;
    }

    /** Blocks until a read, or a write, may move something. Returns false if the time is up, or it cannot wait. Any thread. */
    default boolean awaitReady(boolean reading, long timeoutNanos) {
        return false;
    }

    void read(Request request, IoBuffer buffer, int maxBytes, long position);

    void write(Request request, IoBuffer buffer, long position);

    void readv(Request request, List<IoBuffer> buffers, long position);

    void writev(Request request, List<IoBuffer> buffers, long position);
}
