package dev.ringlet.driver.linux;

import dev.ringlet.driver.FileKey;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.statx;
import dev.ringlet.sys.generated.statx_timestamp;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.concurrent.TimeUnit;

/** What {@code statx} found, after following links. */
public record FileStatus(
        int type, long size, FileTime lastModifiedTime, FileTime lastAccessTime, FileTime creationTime, FileKey fileKey)
        implements BasicFileAttributes {
    private static final MemorySegment NO_NAME = Arena.global().allocate(1);
    private static final long MAJOR_BITS = 0xFFFFF000000FFF00L;

    public static FileStatus of(MemorySegment status) {
        FileTime modified = time(statx.stx_mtime(status));
        boolean knowsBirth = (statx.stx_mask(status) & Linux.STATX_BTIME()) != 0;
        return new FileStatus(
                statx.stx_mode(status) & Linux.S_IFMT(),
                statx.stx_size(status),
                modified,
                time(statx.stx_atime(status)),
                knowsBirth ? time(statx.stx_btime(status)) : modified,
                keyOf(status));
    }

    // The device is encoded as by makedev(3).
    static FileKey keyOf(MemorySegment status) {
        long major = Integer.toUnsignedLong(statx.stx_dev_major(status));
        long minor = Integer.toUnsignedLong(statx.stx_dev_minor(status));
        long device = ((major & 0xFFF) << 8) | ((major & ~0xFFFL) << 32) | (minor & 0xFF) | ((minor & ~0xFFL) << 12);
        return new FileKey(device, statx.stx_ino(status));
    }

    /** Returns what the kernel knows of a descriptor without asking a disk or a server, or else all zeros. */
    public static FileStatus cached(int descriptor) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment status = statx.allocate(arena);
            var _ = readCached(descriptor, status);
            return of(status);
        }
    }

    /** As {@link #cached}, into a {@code statx}. Returns false if the kernel refuses. */
    static boolean readCached(int descriptor, MemorySegment status) {
        return readCached(descriptor, NO_NAME.address(), status);
    }

    /** The same for a name in a folder, whose lookup may wait. */
    static boolean readCached(int folder, long name, MemorySegment status) {
        long result = Syscall.STATX.call(
                folder,
                name,
                Linux.AT_EMPTY_PATH() | Linux.AT_STATX_DONT_SYNC(),
                Linux.STATX_BASIC_STATS() | Linux.STATX_BTIME() | Linux.STATX_MNT_ID(),
                status.address());
        return result == 0;
    }

    static boolean isRegular(MemorySegment status) {
        return (statx.stx_mode(status) & Linux.S_IFMT()) == Linux.S_IFREG();
    }

    /** Whether it is a character device, such as a terminal. */
    public boolean isDevice() {
        return type == Linux.S_IFCHR();
    }

    /** Whether it is a plain file on a local disk. Network and user-space file systems have no device of their own. */
    public boolean isOnDisk() {
        return isRegularFile() && (fileKey.device() & MAJOR_BITS) != 0;
    }

    private static FileTime time(MemorySegment stamp) {
        long seconds = statx_timestamp.tv_sec(stamp);
        // Some file systems store times that an Instant cannot hold.
        return seconds < Instant.MIN.getEpochSecond() || seconds >= Instant.MAX.getEpochSecond()
                ? FileTime.from(seconds, TimeUnit.SECONDS)
                : FileTime.from(Instant.ofEpochSecond(seconds, statx_timestamp.tv_nsec(stamp)));
    }

    @Override
    public boolean isRegularFile() {
        return type == Linux.S_IFREG();
    }

    @Override
    public boolean isDirectory() {
        return type == Linux.S_IFDIR();
    }

    @Override
    public boolean isSymbolicLink() {
        return false;
    }

    @Override
    public boolean isOther() {
        return !isRegularFile() && !isDirectory();
    }
}
