package dev.ringlet.io.adapter;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A blocking stream over a reader. */
public final class ReaderInputStream extends InputStream {
    private final RentReader reader;
    private final @Nullable RentStream stream;
    private volatile boolean closed;

    public ReaderInputStream(RentReader reader, @Nullable RentStream stream) {
        this.reader = reader;
        this.stream = stream;
    }

    @Override
    public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
    }

    @Override
    public int read(byte[] destination, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, destination.length);
        Adapters.checkUsable("InputStream.read", closed);
        if (length == 0) {
            return 0;
        }
        try (IoBuffer buffer = Adapters.allocate(stream, length)) {
            try {
                BufResult<IoBuffer> result = Adapters.await(done -> reader.submitRead(buffer, done));
                if (result.count() < 0) {
                    return -1;
                }
            } catch (InterruptedIOException e) {
                if (buffer.readableBytes() == 0) {
                    throw e;
                }
            }
            int count = buffer.readableBytes();
            buffer.readBytes(destination, offset, count);
            return count;
        }
    }

    @Override
    public int available() {
        return reader instanceof BufferedRentReader buffered ? buffered.bufferedBytes() : 0;
    }

    @Override
    public void close() {
        closed = true;
        Adapters.closeIfCloseable(reader);
    }
}
