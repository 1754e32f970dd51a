package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;

/** An open file. Several requests may be in flight, in no set order. */
public interface FileHandle extends ByteHandle {
    /** The outcome of a {@link #sendCached} whose socket is full. */
    int NO_ROOM = -2;

    /** How many reads, or direct writes, may be in flight without one file taking all of the driver's workers. */
    int maxRequests();

    /** Whether it was opened for direct I/O. */
    default boolean isDirect() {
        return false;
    }

    /** As {@link #write}, while another write of this file is in flight, whose worker it may share. */
    default void writeBesideOthers(Request request, IoBuffer buffer, long position) {
        write(request, buffer, position);
    }

    void sync(Request request, boolean metadata);

    /**
     * Sends bytes that are in memory, without waiting. Any thread may call it.
     *
     * @return the count, which is 0 at the end; {@link #NO_ROOM}; or {@link #WOULD_WAIT} if the bytes have to be read
     */
    default int sendCached(Request request, Handle socket, long position, int maxBytes) throws IOException {
        return WOULD_WAIT;
    }

    /** After {@link #NO_ROOM}, on the socket's loop: its driver takes the request, and asks for a retry when there is room. */
    default void awaitRoom(Request request, Handle socket) {
        throw new IllegalStateException(this + " has sent nothing by itself");
    }

    /** Writes to the page cache on a thread that may block. Returns the count, or {@link #WOULD_WAIT} to leave it to the loop. */
    default int writeBlocking(IoBuffer buffer, long position) {
        return WOULD_WAIT;
    }

    /** Returns the size, or -1 if finding it could wait. Any thread may call it. */
    default long trySize() {
        return -1;
    }

    /** Delivers a {@link Long}. */
    void size(Request request);

    /** Shortens the file, if it is longer. */
    void truncate(Request request, long size);

    void allocate(Request request, long position, long byteCount);

    /** Counts 1 if this file has the exclusive lock now, and 0 if another has. Closing releases it. */
    void tryLock(Request request);

    void unlock(Request request);
}
