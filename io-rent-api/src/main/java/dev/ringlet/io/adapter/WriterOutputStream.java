package dev.ringlet.io.adapter;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.BufferedRentWriter;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.RentWriter;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.op.WriteBehind;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.util.Objects;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** A blocking stream over a writer. */
public final class WriterOutputStream extends OutputStream {
    private static final int WHOLE_WRITES_PER_POOL = 4;
    private static final int MAX_WHOLE_BYTES = 1 << 28;

    private final RentWriter writer;
    private final @Nullable WriteBehind held;
    private final @Nullable RentStream stream;
    private final ReentrantLock turn = new ReentrantLock();
    private volatile boolean closed;

    public WriterOutputStream(RentWriter writer, @Nullable RentStream stream) {
        this.writer = writer;
        this.stream = stream;
        held = writer instanceof BufferedRentWriter buffered ? WriteBehind.of(buffered) : null;
    }

    @Override
    public void write(int value) throws IOException {
        Adapters.checkUsable("OutputStream.write", closed);
        Adapters.checkNotInterrupted();
        if (held == null || !held.offer((byte) value)) {
            writeToWriter(new byte[] {(byte) value}, 0, 1);
        }
    }

    @Override
    public void write(byte[] source, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, source.length);
        Adapters.checkUsable("OutputStream.write", closed);
        if (length > 0) {
            Adapters.checkNotInterrupted();
            if (held == null || !held.offer(source, offset, length)) {
                writeToWriter(source, offset, length);
            }
        }
    }

    private void writeToWriter(byte[] source, int offset, int length) throws IOException {
        long maxBytes =
                writer.sharesDestination() ? BufferPool.limitBytes() / WHOLE_WRITES_PER_POOL : Adapters.CHUNK_BYTES;
        Adapters.lock(turn, Waiter.FOREVER);
        try (IoBuffer buffer = Adapters.allocate(
                stream, (int) Math.min(length, Math.min(maxBytes, MAX_WHOLE_BYTES)), Waiter.FOREVER)) {
            for (int offered = 0; offered < length; ) {
                int chunk = Math.min(length - offered, buffer.capacity());
                buffer.writeBytes(source, offset + offered, chunk);
                offered += chunk;
                try {
                    Adapters.checkNotInterrupted();
                    Waiter<BufResult<IoBuffer>> waiter = new Waiter<>(Waiter.FOREVER);
                    waiter.await(writer.submitWriteAll(buffer, waiter));
                } catch (InterruptedIOException e) {
                    e.bytesTransferred = offered - buffer.readableBytes();
                    throw e;
                }
            }
        } finally {
            turn.unlock();
        }
    }

    /** A flush mostly finishes at once, and then a loop or an interrupted thread may call it too. */
    @Override
    public void flush() throws IOException {
        if (closed) {
            return;
        } else if (!turn.tryLock()) {
            Adapters.checkUsable("OutputStream.flush", false);
            Adapters.lock(turn, Waiter.FOREVER);
        }
        try {
            flushWriter();
        } finally {
            turn.unlock();
        }
    }

    private void flushWriter() throws IOException {
        LoopContext loop = LoopContext.current();
        if (loop != null) {
            loop.refillBudget();
        }
        Waiter<@Nullable Void> waiter = new Waiter<@Nullable Void>(Waiter.FOREVER);
        Operation<@Nullable Void> flush = writer.submitFlush(waiter);
        if (loop != null && !waiter.isDone()) {
            flush.cancel();
            Adapters.checkUsable("OutputStream.flush", false);
        }
        waiter.await(flush);
    }

    /** As with a socket, it ends another thread's write, and does not wait for it. */
    @Override
    public void close() throws IOException {
        try {
            if (!turn.isLocked()) {
                flush();
            }
        } catch (IOException failure) {
            closeWriter();
            throw failure;
        }
        closeWriter();
    }

    private void closeWriter() {
        closed = true;
        Adapters.closeIfCloseable(writer);
    }
}
