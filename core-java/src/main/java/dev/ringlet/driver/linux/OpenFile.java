package dev.ringlet.driver.linux;

import static dev.ringlet.driver.ByteHandle.WOULD_WAIT;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.FileKey;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Errno;
import dev.ringlet.sys.Memory;
import dev.ringlet.sys.Scratch;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.cachestat;
import dev.ringlet.sys.generated.cachestat_range;
import dev.ringlet.sys.generated.iovec;
import dev.ringlet.sys.generated.statx;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;

/** The direct calls on a file's descriptor, for any thread while it is open. None waits, unless its name says so. */
public final class OpenFile {
    // The smallest that Linux has. With larger pages, no range of more than one counts as cached.
    private static final int PAGE_BYTES = 4096;
    private static final int QUICKLY_FREED_BYTES = 1 << 20;
    // No file grows by much in this time.
    private static final long STAYS_SMALL_NANOS = 200_000;

    private final Storage storage;
    private final FileKey key;
    private final long smallUntilNanos;
    private int descriptor = -1;
    // A thread that misses the change only makes one more call in vain.
    private boolean refusesNoWait;

    OpenFile(MemorySegment status, long now) {
        storage = FileStatus.isRegular(status) ? Storage.of(statx.stx_mnt_id(status), now) : Storage.OTHER;
        key = FileStatus.keyOf(status);
        smallUntilNanos = statx.stx_size(status) <= QUICKLY_FREED_BYTES ? now + STAYS_SMALL_NANOS : now;
        refusesNoWait = storage == Storage.OVERLAY || storage == Storage.OTHER;
    }

    /** For a descriptor that was opened in another way. */
    public static OpenFile of(int descriptor) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment status = statx.allocate(arena);
            var _ = FileStatus.readCached(descriptor, status);
            OpenFile file = new OpenFile(status, System.nanoTime());
            var _ = file.take(descriptor);
            return file;
        }
    }

    /** Takes the result of the open, which follows this object's allocation so that a full heap loses no descriptor. */
    boolean take(int result) {
        descriptor = result;
        return result >= 0;
    }

    public int descriptor() {
        return descriptor;
    }

    public FileKey key() {
        return key;
    }

    /** Whether it is a regular file whose status the kernel knows without asking anyone. */
    public boolean isLocal() {
        return storage != Storage.OTHER;
    }

    /** Returns the size, or -1 if finding it could wait. */
    public long size() {
        if (!isLocal()) {
            return -1;
        }
        try (Scratch scratch = new Scratch(statx.sizeof())) {
            MemorySegment status = scratch.memory;
            return FileStatus.readCached(descriptor, status) ? statx.stx_size(status) : -1;
        }
    }

    /** Whether a close has little to free. The last close of a deleted file frees all its pages and blocks. */
    public boolean isQuickToRelease() {
        // This spares a file that is opened, read and closed one system call of eight.
        if (System.nanoTime() - smallUntilNanos < 0) {
            return true;
        }
        try (Scratch scratch = new Scratch(statx.sizeof())) {
            MemorySegment status = scratch.memory;
            return FileStatus.readCached(descriptor, status)
                    && ((isLocal() && statx.stx_nlink(status) > 0) || statx.stx_size(status) <= QUICKLY_FREED_BYTES);
        }
    }

    /** Reads all that is asked for, or all up to the end, or else returns {@code WOULD_WAIT}, as it does for a failure. */
    public int read(long address, int byteCount, long position) {
        return refusesNoWait ? WOULD_WAIT : whole(pread(address, byteCount, position, noWait()), byteCount, position);
    }

    /** As {@link #read}, into the free space of lent buffers. */
    public int read(List<IoBuffer> buffers, long position) {
        int room = buffers.stream().mapToInt(Buffers.LENT::writable).sum();
        return refusesNoWait ? WOULD_WAIT : whole(preadv(buffers, position, noWait()), room, position);
    }

    private int noWait() {
        return storage == Storage.MEMORY ? 0 : Linux.RWF_NOWAIT();
    }

    private int whole(long result, int wanted, long position) {
        if (result == -Linux.EOPNOTSUPP()) {
            refusesNoWait = true;
        }
        // What is cached ends with a page, so only there can a short read be something other than the end.
        boolean mayGoOn = result > 0 && result < wanted && (position + result) % PAGE_BYTES == 0;
        return result < 0 || (mayGoOn && position + result != size()) ? WOULD_WAIT : (int) result;
    }

    public int readWaiting(long address, int byteCount, long position) throws IOException {
        return (int) check(pread(address, byteCount, position, 0));
    }

    public int readWaiting(List<IoBuffer> buffers, long position) throws IOException {
        return (int) check(preadv(buffers, position, 0));
    }

    /** Writes at a position, or appends if that is negative. It returns {@code WOULD_WAIT} for a failure. */
    public int writeWaiting(long address, int byteCount, long position) {
        long result = position < 0
                ? Syscall.WRITE.call(descriptor, address, byteCount)
                : Syscall.PWRITE64.call(descriptor, address, byteCount, position);
        return result > 0 ? (int) result : WOULD_WAIT;
    }

    public void syncWaiting() throws IOException {
        check(Syscall.FSYNC.call(descriptor));
    }

    /** It may wait unless the file is {@linkplain #isQuickToRelease quick to release}. */
    public void close() {
        Syscall.CLOSE.call(descriptor);
    }

    private static long check(long result) throws IOException {
        if (result < 0) {
            throw new IOException(Errno.describe((int) -result));
        }
        return result;
    }

    private long preadv(List<IoBuffer> buffers, long position, int flags) {
        try (Scratch scratch = new Scratch(buffers.size() * iovec.sizeof())) {
            MemorySegment vectors = scratch.memory;
            for (int i = 0; i < buffers.size(); i++) {
                IoBuffer buffer = buffers.get(i);
                point(
                        vectors.address() + i * iovec.sizeof(),
                        Buffers.LENT.writeAddress(buffer),
                        Buffers.LENT.writable(buffer));
            }
            return Syscall.PREADV2.call(descriptor, vectors.address(), buffers.size(), position, 0, flags);
        }
    }

    private long pread(long address, int byteCount, long position, int flags) {
        try (Scratch scratch = new Scratch(iovec.sizeof())) {
            return pread(scratch.memory.address(), address, byteCount, position, flags);
        }
    }

    private long pread(long vector, long address, int byteCount, long position, int flags) {
        point(vector, address, byteCount);
        return Syscall.PREADV2.call(descriptor, vector, 1, position, 0, flags);
    }

    private static void point(long vector, long address, int byteCount) {
        Memory.putLong(vector + iovec.iov_base$offset(), address);
        Memory.putLong(vector + iovec.iov_len$offset(), byteCount);
    }

    /** Whether the range is known to be in memory. Kernels before 6.5 do not tell, and later ones may tell only the owner. */
    public boolean isCached(long position, int byteCount) {
        if (storage != Storage.DISK) {
            return storage == Storage.MEMORY;
        }
        long last = position + byteCount - 1;
        try (Scratch scratch = new Scratch(cachestat.sizeof() + cachestat_range.sizeof())) {
            MemorySegment found = scratch.memory;
            MemorySegment range = found.asSlice(cachestat.sizeof());
            cachestat_range.off(range, position);
            cachestat_range.len(range, byteCount);
            // The count includes pages that the disk is still reading ahead, so the last one is tried too.
            return Syscall.CACHESTAT.call(descriptor, range.address(), found.address(), 0) == 0
                    && cachestat.nr_cache(found) == last / PAGE_BYTES - position / PAGE_BYTES + 1
                    && pread(found.address(), range.address(), 1, last, Linux.RWF_NOWAIT()) >= 0;
        }
    }
}
