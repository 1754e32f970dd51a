package dev.ringlet.io.adapter;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.op.ReadAhead;
import dev.ringlet.io.op.StreamMemory;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.util.Objects;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** A blocking stream over a reader. */
public final class ReaderInputStream extends InputStream {
    private final RentReader reader;
    private final @Nullable ReadAhead ahead;
    private final @Nullable RentStream stream;
    private final long timeoutNanos;
    private final Lock turn = new ReentrantLock();
    private volatile boolean closed;

    /** A timeout of 0 is none. */
    public ReaderInputStream(RentReader reader, @Nullable RentStream stream, long timeoutNanos) {
        this.reader = reader;
        this.stream = stream;
        this.timeoutNanos = timeoutNanos == 0 ? Waiter.FOREVER : timeoutNanos;
        ahead = reader instanceof BufferedRentReader buffered ? ReadAhead.of(buffered) : null;
    }

    @Override
    public int read() throws IOException {
        Adapters.checkUsable("InputStream.read", closed);
        Adapters.checkNotInterrupted();
        int value = ahead == null ? -1 : ahead.pollByte();
        if (value >= 0) {
            return value;
        }
        byte[] one = new byte[1];
        return readFromReader(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
    }

    @Override
    public int read(byte[] destination, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, destination.length);
        Adapters.checkUsable("InputStream.read", closed);
        if (length == 0) {
            return 0;
        }
        Adapters.checkNotInterrupted();
        int count = ahead == null ? 0 : ahead.poll(destination, offset, length);
        return count > 0 ? count : readFromReader(destination, offset, length);
    }

    private int readFromReader(byte[] destination, int offset, int length) throws IOException {
        Waiter<BufResult<IoBuffer>> waiter = new Waiter<>(timeoutNanos);
        int capacity = StreamMemory.roomForRead(Math.min(length, Adapters.CHUNK_BYTES));
        Adapters.lock(turn, timeoutNanos);
        try (IoBuffer buffer = Adapters.allocate(stream, capacity, waiter.nanosLeft())) {
            try {
                if (waiter.await(reader.submitRead(buffer, waiter)).count() < 0) {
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
        } finally {
            turn.unlock();
        }
    }

    @Override
    public int available() {
        return ahead == null ? 0 : ahead.size();
    }

    @Override
    public void close() {
        closed = true;
        Adapters.closeIfCloseable(reader);
    }
}
