package dev.ringlet.driver;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.StampedLock;
import org.jspecify.annotations.Nullable;

/**
 * The process's locked files, by their keys. A {@link FileLock} belongs to the process, and closing any channel of its file
 * drops it. So the other channels of a locked file stay open until it is unlocked. Thread-safe, and a method blocks unless it says otherwise.
 */
public final class FileLocks {
    private record Held(FileLock lock, List<Closeable> toClose) {}

    private interface Change {
        @Nullable
        Held apply(@Nullable Held held) throws IOException;
    }

    private static final ConcurrentHashMap<Object, Held> HELD = new ConcurrentHashMap<>();
    private static final AtomicInteger TAKERS = new AtomicInteger();
    private static final StampedLock CLOSING = new StampedLock();

    private FileLocks() {}

    /** Whether nobody has a lock on this file or is taking one. It does not block. */
    public static boolean isFree(Object key) {
        return TAKERS.get() == 0 && !HELD.containsKey(key);
    }

    /** Closes a descriptor if its file {@linkplain #isFree is free}, and returns whether it did. It does not block. */
    public static boolean closeIfFree(Object key, Runnable close) {
        long stamp = CLOSING.tryReadLock();
        if (stamp == 0) {
            return false;
        }
        try {
            boolean isFree = isFree(key);
            if (isFree) {
                close.run();
            }
            return isFree;
        } finally {
            CLOSING.unlockRead(stamp);
        }
    }

    public static void closeQuietly(Closeable unused) {
        try {
            unused.close();
        } catch (IOException e) {
            System.getLogger("dev.ringlet").log(System.Logger.Level.DEBUG, "Closing an unused channel failed", e);
        }
    }

    public static boolean tryLock(Object key, FileChannel file) throws IOException {
        TAKERS.incrementAndGet();
        try {
            // The closes that have not seen the count end first.
            CLOSING.unlockWrite(CLOSING.writeLock());
            return isHolder(file, change(key, held -> held != null ? held : take(file)));
        } finally {
            TAKERS.decrementAndGet();
        }
    }

    private static @Nullable Held take(FileChannel file) throws IOException {
        try {
            return file.tryLock() instanceof FileLock lock ? new Held(lock, new ArrayList<>()) : null;
        } catch (OverlappingFileLockException heldThroughTheJdk) {
            return null;
        }
    }

    public static void unlock(Object key, Closeable file) throws IOException {
        change(key, held -> {
            if (held == null || !isHolder(file, held)) {
                return held;
            }
            held.lock.release();
            held.toClose.forEach(FileLocks::closeQuietly);
            return null;
        });
    }

    public static void close(Object key, Closeable file) throws IOException {
        try {
            unlock(key, file);
        } finally {
            change(key, held -> {
                if (held == null) {
                    file.close();
                } else {
                    held.toClose.add(file);
                }
                return held;
            });
        }
    }

    private static boolean isHolder(Closeable file, @Nullable Held held) {
        return held != null && held.lock.channel() == file;
    }

    private static @Nullable Held change(Object key, Change change) throws IOException {
        try {
            return HELD.compute(key, (_, held) -> {
                try {
                    return change.apply(held);
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            });
        } catch (UncheckedIOException e) {
            throw Objects.requireNonNull(e.getCause());
        }
    }
}
