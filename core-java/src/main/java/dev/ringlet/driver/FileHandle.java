package dev.ringlet.driver;

/** An open file. Any number of requests may be in flight. */
public interface FileHandle extends ByteHandle {
    void sync(Request request, boolean metadata);

    /** Delivers a {@link Long}. */
    void size(Request request);

    /** Shortens the file, if it is longer. */
    void truncate(Request request, long size);

    void allocate(Request request, long position, long byteCount);
}
