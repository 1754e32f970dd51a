package dev.ringlet.driver.linux;

import dev.ringlet.driver.FileCalls;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.sys.Architecture;
import dev.ringlet.sys.Errno;
import dev.ringlet.sys.Scratch;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.open_how;
import dev.ringlet.sys.generated.statx;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Looks paths up in the kernel's caches alone, on any thread, as {@link FileCalls#tryOpen} and {@link FileCalls#tryStat}
 * ask. Whatever the kernel refuses is left to the slower way, which also words the failure.
 *
 * <p>A path is first opened with {@code O_PATH}, which reaches neither the file nor its server. A true open would wake the
 * writer of a named pipe or start a device, and {@code statx} of a path cannot be told to give up at a name that is not cached.
 * The {@link RecentFiles} are spared that step, and what is found there is checked afterwards.
 */
public final class CachedPaths {
    private static final Set<OpenOption> PLAIN_READING = Set.of(StandardOpenOption.READ, LinkOption.NOFOLLOW_LINKS);
    private static final long HOW_OFFSET = statx.sizeof();
    private static final long NAME_OFFSET = HOW_OFFSET + open_how.sizeof();

    private CachedPaths() {}

    /** Returns the status of a file on a local file system, or null if finding it could wait. */
    public static @Nullable FileStatus stat(Path path) throws NoSuchFileException {
        try (Scratch scratch = prepare(path)) {
            MemorySegment block = scratch.memory;
            long now = System.nanoTime();
            // If the name has just been deleted, its lookup may wait for the folder, which a loop must not risk.
            boolean isRecent = LoopContext.current() == null
                    && RecentFiles.contains(path, now)
                    && FileStatus.readCached(Linux.AT_FDCWD(), block.address() + NAME_OFFSET, block);
            if (!(isRecent || find(block, 0, "stat", path))
                    || Storage.of(statx.stx_mnt_id(block), now) == Storage.OTHER) {
                return null;
            } else if (!isRecent && FileStatus.isRegular(block)) {
                RecentFiles.add(path, now);
            }
            return FileStatus.of(block);
        }
    }

    /**
     * Opens a regular file of a local file system for reading, in non-blocking mode, in which a lease refuses the open and
     * does not hold it up. Returns null for any other file or options, or if the open could wait.
     */
    public static @Nullable OpenFile open(Path path, Set<OpenOption> options) throws NoSuchFileException {
        if (!PLAIN_READING.containsAll(options)) {
            return null;
        }
        int links = options.contains(LinkOption.NOFOLLOW_LINKS) ? Architecture.O_NOFOLLOW : 0;
        try (Scratch scratch = prepare(path)) {
            MemorySegment block = scratch.memory;
            long now = System.nanoTime();
            if (RecentFiles.contains(path, now)) {
                if (reopen(block, links, now) instanceof OpenFile file) {
                    return file;
                }
                RecentFiles.remove(path);
            }
            if (!find(block, links, "open", path)) {
                return null;
            }
            OpenFile file = new OpenFile(block, now);
            if (!file.isLocal()) {
                return null;
            }
            RecentFiles.add(path, now);
            return file.take(open(block, links | Linux.O_NONBLOCK())) ? file : null;
        }
    }

    private static @Nullable OpenFile reopen(MemorySegment block, int links, long nowNanos) {
        int descriptor = open(block, links | Linux.O_NONBLOCK());
        if (descriptor < 0) {
            return null;
        }
        boolean isTaken = false;
        try {
            OpenFile file = FileStatus.readCached(descriptor, block) ? new OpenFile(block, nowNanos) : null;
            isTaken = file != null && file.isLocal() && file.take(descriptor);
            return isTaken ? file : null;
        } finally {
            if (!isTaken) {
                Syscall.CLOSE.call(descriptor);
            }
        }
    }

    /** Room for a status, then for the arguments of an open, and then the name. */
    private static Scratch prepare(Path path) {
        byte[] name = FileNames.of(path);
        Scratch scratch = new Scratch(NAME_OFFSET + name.length + 1);
        MemorySegment.copy(name, 0, scratch.memory, ValueLayout.JAVA_BYTE, NAME_OFFSET, name.length);
        scratch.memory.set(ValueLayout.JAVA_BYTE, NAME_OFFSET + name.length, (byte) 0);
        return scratch;
    }

    /** Returns whether the block now starts with the status. */
    private static boolean find(MemorySegment block, int flags, String operation, Path path)
            throws NoSuchFileException {
        int place = open(block, flags | Linux.O_PATH());
        if (place == -Linux.ENOENT()) {
            throw new NoSuchFileException(path.toString(), null, operation + ": " + Errno.describe(-place));
        } else if (place < 0) {
            return false;
        }
        boolean isFound = FileStatus.readCached(place, block);
        Syscall.CLOSE.call(place);
        return isFound;
    }

    private static int open(MemorySegment block, int flags) {
        MemorySegment how = block.asSlice(HOW_OFFSET);
        open_how.flags(how, flags | Linux.O_CLOEXEC());
        open_how.mode(how, 0);
        open_how.resolve(how, Linux.RESOLVE_CACHED());
        return (int)
                Syscall.OPENAT2.call(Linux.AT_FDCWD(), block.address() + NAME_OFFSET, how.address(), open_how.sizeof());
    }
}
