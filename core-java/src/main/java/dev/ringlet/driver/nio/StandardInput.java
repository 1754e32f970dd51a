package dev.ringlet.driver.nio;

import dev.ringlet.io.internal.LoopContext;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * The process's standard input, read on demand by a daemon thread. A blocked read of it cannot be interrupted, so it
 * fills an array of its own, where the bytes wait if their reader has gone. Thread-safe.
 */
final class StandardInput {
    private static final long MAX_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(64);
    private static final FileChannel INPUT = new FileInputStream(FileDescriptor.in).getChannel();
    private static final ByteBuffer ARRIVED = ByteBuffer.allocate(64 * 1024).flip();
    private static final Map<Object, Runnable> WAITING = new HashMap<>();
    private static final Executor READER = new ThreadPoolExecutor(
            0,
            1,
            1,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            Thread.ofPlatform()
                    .name("ringlet-stdin")
                    .daemon()
                    .inheritInheritableThreadLocals(false)
                    .factory());
    private static boolean reading;
    private static boolean ended;
    private static @Nullable String failure;

    private StandardInput() {}

    /** Returns the count, which is 0 at the end of the input, or null if nothing has arrived. */
    static synchronized @Nullable Integer poll(ByteBuffer destination) throws IOException {
        if (failure != null) {
            throw new IOException(failure);
        }
        int count = Math.min(destination.remaining(), ARRIVED.remaining());
        destination.put(ARRIVED.array(), ARRIVED.position(), count);
        ARRIVED.position(ARRIVED.position() + count);
        return count > 0 || ended ? Integer.valueOf(count) : null;
    }

    /**
     * Runs {@code wake} when a poll is worth it. It replaces the same reader's earlier one. No more than {@code maxBytes}
     * are taken from the input, whose rest may be meant for another program.
     */
    static synchronized void whenReady(Object reader, int maxBytes, Runnable wake) {
        if (ARRIVED.hasRemaining() || ended) {
            wake.run();
            return;
        }
        WAITING.put(reader, wake);
        if (!reading) {
            reading = true;
            LoopContext.beforeStartingThread();
            READER.execute(() -> readOnce(Math.min(maxBytes, ARRIVED.capacity())));
        }
    }

    private static void readOnce(int maxBytes) {
        try {
            ByteBuffer window = ByteBuffer.wrap(ARRIVED.array(), 0, maxBytes);
            int count;
            // Another process may have put an empty pipe or terminal in non-blocking mode.
            for (long pause = 1_000_000;
                    (count = INPUT.read(window)) == 0;
                    pause = Math.min(2 * pause, MAX_PAUSE_NANOS)) {
                LockSupport.parkNanos(pause);
            }
            arrived(count, null);
        } catch (IOException e) {
            arrived(-1, String.valueOf(e.getMessage()));
        }
    }

    private static synchronized void arrived(int count, @Nullable String error) {
        reading = false;
        ended = count < 0;
        failure = error;
        ARRIVED.position(0).limit(Math.max(count, 0));
        WAITING.values().forEach(Runnable::run);
        WAITING.clear();
    }
}
