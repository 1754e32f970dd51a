package dev.ringlet.io.adapter;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.RentWriter;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A blocking stream over a writer. */
public final class WriterOutputStream extends OutputStream {
    private final RentWriter writer;
    private final @Nullable RentStream stream;
    private volatile boolean closed;

    public WriterOutputStream(RentWriter writer, @Nullable RentStream stream) {
        this.writer = writer;
        this.stream = stream;
    }

    @Override
    public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] source, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, source.length);
        Adapters.checkUsable("OutputStream.write", closed);
        try (IoBuffer buffer = Adapters.allocate(stream, length)) {
            for (int offered = 0; offered < length; ) {
                int chunk = Math.min(length - offered, buffer.capacity());
                buffer.writeBytes(source, offset + offered, chunk);
                offered += chunk;
                try {
                    Adapters.<BufResult<IoBuffer>>await(done -> writer.submitWriteAll(buffer, done));
                } catch (InterruptedIOException e) {
                    e.bytesTransferred = offered - buffer.readableBytes();
                    throw e;
                }
            }
        }
    }

    @Override
    public void flush() throws IOException {
        if (!closed) {
            Adapters.<@Nullable Void>awaitUnlessDone("OutputStream.flush", writer::submitFlush);
        }
    }

    @Override
    public void close() throws IOException {
        try {
            flush();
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
