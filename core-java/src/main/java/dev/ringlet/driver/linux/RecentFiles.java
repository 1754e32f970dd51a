package dev.ringlet.driver.linux;

import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The paths that have named a regular local file within the last second, as far as a small table remembers. Using one again
 * takes two system calls fewer, which is a quarter of the cost of a small file and half that of a {@code stat}. Thread-safe.
 */
final class RecentFiles {
    private static final long REMEMBERED_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final int PLACES = 4096;

    private record Entry(Path path, long seenAtNanos) {}

    // Entries are immutable, so a race can only lose one.
    private static final @Nullable Entry[] TABLE = new Entry[PLACES];

    private RecentFiles() {}

    static void add(Path path, long nowNanos) {
        TABLE[placeOf(path)] = new Entry(path, nowNanos);
    }

    static boolean contains(Path path, long nowNanos) {
        return TABLE[placeOf(path)] instanceof Entry entry
                && nowNanos - entry.seenAtNanos < REMEMBERED_NANOS
                && entry.path.equals(path);
    }

    static void remove(Path path) {
        TABLE[placeOf(path)] = null;
    }

    private static int placeOf(Path path) {
        int hash = path.hashCode();
        return (hash ^ (hash >>> 16)) & (PLACES - 1);
    }
}
