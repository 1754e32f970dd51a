package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.util.List;

/**
 * A descriptor that moves bytes. Buffers are lent to the request, and the driver leaves their positions alone: it only
 * counts the bytes.
 */
public interface ByteHandle extends Handle {
    /** The position of streams, and of files that append. */
    long NO_POSITION = -1;

    void read(Request request, IoBuffer buffer, int maxBytes, long position);

    void write(Request request, IoBuffer buffer, long position);

    void readv(Request request, List<IoBuffer> buffers, long position);

    void writev(Request request, List<IoBuffer> buffers, long position);
}
