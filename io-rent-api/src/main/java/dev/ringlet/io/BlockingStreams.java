package dev.ringlet.io;

import dev.ringlet.io.internal.LoopContext;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.nio.channels.ClosedChannelException;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CountDownLatch;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The blocking streams of {@link RentAdapters}. */
final class BlockingStreams {
    private BlockingStreams() {}

    static final class In extends InputStream {
        private final RentReader reader;
        private volatile boolean closed;

        In(RentReader reader) {
            this.reader = reader;
        }

        @Override
        public int read() throws IOException {
            byte[] one = new byte[1];
            return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
        }

        @Override
        public int read(byte[] destination, int offset, int length) throws IOException {
            Objects.checkFromIndexSize(offset, length, destination.length);
            checkUsable("InputStream.read", closed);
            if (length == 0) {
                return 0;
            }
            try (IoBuffer buffer = IoBuffer.allocate(Math.min(length, RentAdapters.CHUNK_BYTES))) {
                try {
                    BufResult<IoBuffer> result = await(done -> reader.submitRead(buffer, done));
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
            closeIfCloseable(reader);
        }
    }

    static final class Out extends OutputStream {
        private final RentWriter writer;
        private volatile boolean closed;

        Out(RentWriter writer) {
            this.writer = writer;
        }

        @Override
        public void write(int value) throws IOException {
            write(new byte[] {(byte) value}, 0, 1);
        }

        @Override
        public void write(byte[] source, int offset, int length) throws IOException {
            Objects.checkFromIndexSize(offset, length, source.length);
            checkUsable("OutputStream.write", closed);
            try (IoBuffer buffer = IoBuffer.allocate(Math.min(length, RentAdapters.CHUNK_BYTES))) {
                for (int offered = 0; offered < length; ) {
                    int chunk = Math.min(length - offered, buffer.capacity());
                    buffer.writeBytes(source, offset + offered, chunk);
                    offered += chunk;
                    try {
                        BlockingStreams.<BufResult<IoBuffer>>await(done -> writer.submitWriteAll(buffer, done));
                    } catch (InterruptedIOException e) {
                        e.bytesTransferred = offered - buffer.readableBytes();
                        throw e;
                    }
                }
            }
        }

        @Override
        public void flush() throws IOException {
            if (!closed && writer instanceof BufferedRentWriter buffered) {
                checkUsable("OutputStream.flush", false);
                BlockingStreams.<@Nullable Void>await(buffered::submitFlush);
            }
        }

        @Override
        public void close() throws IOException {
            flush();
            closed = true;
            closeIfCloseable(writer);
        }
    }

    private static void checkUsable(String call, boolean closed) throws ClosedChannelException {
        LoopContext.checkMayBlock(call, "use the stream on a virtual thread, or use the asynchronous operations");
        if (closed) {
            throw new ClosedChannelException();
        }
    }

    private static void closeIfCloseable(Object target) {
        if (target instanceof AsyncCloseable closeable) {
            closeable.close();
        }
    }

    /** Runs an operation to its end, which an interrupt only hastens, so that its buffer is always back. */
    private static <T extends @Nullable Object> T await(Function<Completion<T>, Operation<T>> submit)
            throws IOException {
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("the thread is interrupted");
        }
        CompletableFuture<T> outcome = new CompletableFuture<>();
        CountDownLatch ended = new CountDownLatch(1);
        Operation<T> operation = submit.apply((result, failure) -> {
            var _ = failure == null ? outcome.complete(result) : outcome.completeExceptionally(failure);
            ended.countDown();
        });
        try {
            ended.await();
        } catch (InterruptedException e) {
            operation.cancel();
            Thread.currentThread().interrupt();
        }
        try {
            return outcome.join();
        } catch (CancellationException e) {
            throw new InterruptedIOException("the thread was interrupted");
        } catch (CompletionException e) {
            throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
        }
    }
}
