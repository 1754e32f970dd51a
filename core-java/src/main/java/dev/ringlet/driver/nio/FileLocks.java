package dev.ringlet.driver.nio;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The process's locked files, by their keys. A {@link FileLock} belongs to the process, and closing any channel of its file
 * drops it. So the other channels of a locked file stay open until it is unlocked. Thread-safe, and every method blocks.
 */
final class FileLocks {
    private record Held(FileLock lock, List<FileChannel> toClose) {}

    private interface Change {
        @Nullable
        Held apply(@Nullable Held held) throws IOException;
    }

    private static final ConcurrentHashMap<Object, Held> HELD = new ConcurrentHashMap<>();

    private FileLocks() {}

    static boolean tryLock(Object key, FileChannel file) throws IOException {
        return isHolder(file, change(key, held -> held != null ? held : take(file)));
    }

    private static @Nullable Held take(FileChannel file) throws IOException {
        try {
            return file.tryLock() instanceof FileLock lock ? new Held(lock, new ArrayList<>()) : null;
        } catch (OverlappingFileLockException heldThroughTheJdk) {
            return null;
        }
    }

    static void unlock(Object key, FileChannel file) throws IOException {
        change(key, held -> {
            if (held == null || !isHolder(file, held)) {
                return held;
            }
            held.lock.release();
            held.toClose.forEach(NioFiles::closeQuietly);
            return null;
        });
    }

    static void close(Object key, FileChannel file) throws IOException {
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

    private static boolean isHolder(FileChannel file, @Nullable Held held) {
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
