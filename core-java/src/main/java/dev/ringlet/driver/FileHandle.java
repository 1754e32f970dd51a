package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;

/** An open file. Several requests may be in flight, in no set order. */
public interface FileHandle extends ByteHandle {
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

    /** Delivers a {@link Long}. */
    void size(Request request);

    /** Shortens the file, if it is longer. */
    void truncate(Request request, long size);

    void allocate(Request request, long position, long byteCount);

    /** Counts 1 if this file has the exclusive lock now, and 0 if another has. Closing releases it. */
    void tryLock(Request request);

    void unlock(Request request);
}
