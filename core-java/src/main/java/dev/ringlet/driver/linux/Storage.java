package dev.ringlet.driver.linux;

import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Where a mount keeps its files, which decides the calls that cannot wait there. It comes from the kernel's table of
 * mounts, since {@code statfs} would ask the server of a network file system. Thread-safe.
 */
enum Storage {
    /** The kernel's caches are the truth, and it can refuse a read that would wait. */
    DISK,
    /** No call waits, but for swap. */
    MEMORY,
    /** Layers that are taken to be local. Only io_uring can read them without waiting. */
    OVERLAY,
    /** Any call may wait, and what is cached may be stale: NFS, FUSE, /proc, devices, and all that is not known. */
    OTHER;

    // The kernel gives the number of a mount that has gone to the next one.
    private static final long TRUSTED_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final long MISSING_TRUSTED_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    // It bounds the time of a reading. Mounts beyond it count as OTHER.
    private static final int MAX_TABLE_BYTES = 128 * 1024;

    private record Table(Map<Long, Storage> mounts, long readAtNanos) {}

    private static final AtomicReference<Table> TABLE = new AtomicReference<>(read(Map.of(), System.nanoTime()));

    static Storage of(long mountId, long nowNanos) {
        Table table = TABLE.get();
        Storage known = table.mounts.get(mountId);
        // One thread reads the table again, and the others go on with the old one meanwhile.
        if (nowNanos - table.readAtNanos > (known == null ? MISSING_TRUSTED_NANOS : TRUSTED_NANOS)
                && TABLE.compareAndSet(table, new Table(table.mounts, nowNanos))) {
            Table fresh = read(table.mounts, nowNanos);
            TABLE.set(fresh);
            known = fresh.mounts.get(mountId);
        }
        return known == null ? OTHER : known;
    }

    private static Table read(Map<Long, Storage> old, long nowNanos) {
        String text;
        try (InputStream in = new FileInputStream("/proc/self/mountinfo")) {
            text = new String(in.readNBytes(MAX_TABLE_BYTES), StandardCharsets.ISO_8859_1);
        } catch (IOException noProcOrNoDescriptor) {
            return new Table(old, nowNanos);
        }
        // A line starts with the mount's number, and the type follows a lone hyphen. Spaces in names are escaped.
        Map<Long, Storage> mounts = new HashMap<>();
        for (int start = 0, end; (end = text.indexOf('\n', start)) >= 0; start = end + 1) {
            int type = text.indexOf(" - ", start) + " - ".length();
            mounts.put(
                    Long.parseLong(text, start, text.indexOf(' ', start), 10),
                    ofType(text.substring(type, text.indexOf(' ', type))));
        }
        return new Table(mounts, nowNanos);
    }

    private static Storage ofType(String type) {
        return switch (type) {
            case "ext2", "ext3", "ext4", "xfs", "btrfs", "f2fs" -> DISK;
            case "tmpfs", "ramfs" -> MEMORY;
            case "overlay" -> OVERLAY;
            default -> OTHER;
        };
    }
}
