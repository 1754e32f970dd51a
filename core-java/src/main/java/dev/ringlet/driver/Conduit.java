package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;

/** A kernel buffer through which bytes go from one socket to another, without a copy. */
public interface Conduit {
    int CAPACITY = 64 * 1024;

    /** The count of a {@link #fill} that moved nothing, where a plain read may do better. */
    int READ_INSTEAD = -1;

    /** Moves bytes into the empty conduit, and counts them or {@link #READ_INSTEAD}. */
    void fill(Request request, ByteHandle source, int maxBytes);

    /** Moves some of the bytes that it holds to a socket, and counts them. */
    void drain(Request request, ByteHandle sink, int maxBytes);

    /** Copies the bytes that it holds into the free space of a lent buffer. Any thread may call this. */
    void takeBack(IoBuffer buffer, int byteCount) throws IOException;

    /** Any thread may call this, with nothing in flight. */
    void close();
}
