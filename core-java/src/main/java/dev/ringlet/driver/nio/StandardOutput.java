package dev.ringlet.driver.nio;

import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Request;
import dev.ringlet.io.internal.Background;
import dev.ringlet.io.internal.LoopContext;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The process's standard output or error, written by a daemon thread. A blocked write of it cannot be interrupted, so it
 * works on a copy. If its caller cancels, that piece counts as written, and goes on ahead of later ones. Thread-safe.
 */
final class StandardOutput {
    // One each for the life of the process: a FileDescriptor remembers every stream that was made on it.
    static final StandardOutput OUT = new StandardOutput(FileDescriptor.out, "ringlet-stdout");
    static final StandardOutput ERR = new StandardOutput(FileDescriptor.err, "ringlet-stderr");

    private static final int MAX_PIECE_BYTES = 8192;
    // A piece that is not blocked ends within this time, and is then not left to a thread that ends with the process.
    private static final long CANCEL_GRACE_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private final FileChannel output;
    private final ThreadPoolExecutor writer;

    // The failure of a piece whose caller had left, for the next one. It belongs to the writing thread.
    private volatile @Nullable IOException unreported;

    private StandardOutput(FileDescriptor descriptor, String threadName) {
        output = new FileOutputStream(descriptor).getChannel();
        writer = new ThreadPoolExecutor(
                0,
                1,
                1,
                TimeUnit.SECONDS,
                new LinkedBlockingQueue<>(),
                Thread.ofPlatform()
                        .name(threadName)
                        .daemon()
                        .inheritInheritableThreadLocals(false)
                        .factory());
    }

    /** Writes some of the bytes, and ends the request on {@code loop}. */
    void write(Request request, ByteBuffer bytes, Executor loop) {
        bytes.limit(Math.min(bytes.limit(), bytes.position() + MAX_PIECE_BYTES));
        Piece piece = new Piece(
                request, ByteBuffer.allocate(bytes.remaining()).put(bytes).flip(), loop);
        if (writer.getPoolSize() == 0) {
            LoopContext.beforeStartingThread();
        }
        writer.execute(piece);
        request.driverState = piece;
    }

    /** A request's state. Its own lock decides who ends the request. */
    final class Piece implements Runnable {
        private final Request request;
        private final ByteBuffer bytes;
        private final Executor loop;
        private boolean isOver;

        private Piece(Request request, ByteBuffer bytes, Executor loop) {
            this.request = request;
            this.bytes = bytes;
            this.loop = loop;
        }

        void cancel() {
            if (writer.remove(this)) {
                end(request::onCancelled);
            } else {
                Background.after(CANCEL_GRACE_NANOS, () -> end(() -> request.onCount(bytes.capacity())));
            }
        }

        @Override
        public void run() {
            try {
                if (unreported instanceof IOException earlier) {
                    unreported = null;
                    throw earlier;
                }
                // It is 0 for a full pipe that another process has put in non-blocking mode.
                int count = output.write(bytes);
                if (!end(count == 0 ? request::onPeerBusy : () -> request.onCount(count))) {
                    writeRest();
                }
            } catch (IOException e) {
                if (!end(() -> request.onFailure(Failures.named(e, request.name(), request.subject())))) {
                    unreported = e;
                }
            } catch (RuntimeException | Error e) {
                end(() -> request.onError(e));
            }
        }

        private void writeRest() throws IOException {
            while (bytes.hasRemaining()) {
                if (output.write(bytes) == 0) {
                    LockSupport.parkNanos(CANCEL_GRACE_NANOS);
                }
            }
        }

        /** Returns false if the request has ended already. */
        private synchronized boolean end(Runnable outcome) {
            boolean isFirst = !isOver;
            if (isFirst) {
                isOver = true;
                loop.execute(outcome);
            }
            return isFirst;
        }
    }
}
