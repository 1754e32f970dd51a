package dev.ringlet.fs;

import dev.ringlet.EventLoop;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentWriter;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.DriverCall;
import dev.ringlet.loop.op.Gate;
import dev.ringlet.loop.op.Lane;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.NonReadableChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermission;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An open file. It belongs to one loop, any thread may use it, and any number of operations may be pending. One that is
 * dropped unclosed is closed after a garbage collection, with a warning.
 *
 * <p>Writes, truncations and allocations take effect in the order of their calls. Only writes at positions may run side by
 * side: small ones that do not overlap, and any in direct I/O. A read does not wait for a pending write.
 *
 * <p>Reads and writes lend their buffers and report as those of {@link RentReader} and {@link RentWriter} do. A cancel
 * waits for a disk access that has begun, and the buffer then shows what it did. In a file that was opened to append,
 * every write goes to the end. Reading a file that was not opened for it throws {@link NonReadableChannelException}, and
 * writing likewise {@link NonWritableChannelException}.
 */
public final class RingFile implements AsyncCloseable {
    private static final int MAX_BATCH = 32;
    private static final Operation<RingFile> OPENED = new Operation<>() {
        @Override
        public void cancel() {}

        @Override
        public void giveBack(RingFile file) {
            file.submitClose((_, _) -> {});
        }
    };

    private final Resource resource;
    private final Path path;
    private final boolean readable;
    private final boolean writable;
    private final boolean appending;
    private final Gate reads;
    private final Gate changes;
    private final Syncs syncs;
    private final Locking locking;

    private RingFile(Resource resource, Path path, Set<OpenOption> options) {
        this.resource = resource;
        this.path = path;
        readable = options.contains(StandardOpenOption.READ);
        writable = options.contains(StandardOpenOption.WRITE);
        appending = options.contains(StandardOpenOption.APPEND);
        reads = new Gate(resource, handle().maxRequests());
        boolean waitsForDisk = options.contains(StandardOpenOption.SYNC) || options.contains(StandardOpenOption.DSYNC);
        changes = handle().isDirect() && !appending
                ? new Gate(resource, handle().maxRequests() / 2)
                : new Gate(resource, 1, appending || waitsForDisk ? 1 : Math.min(handle().maxRequests(), MAX_BATCH));
        syncs = new Syncs(resource, changes);
        locking = new Locking(resource);
        resource.keepCallOrder();
        if (writable && !waitsForDisk && !handle().isDirect()) {
            resource.allowBlockingWrites();
        }
        resource.closeWhenDropped(this, path);
    }

    /**
     * Opens a file as {@link FileChannel#open} does, and fails with the same exceptions. With {@code
     * com.sun.nio.file.ExtendedOpenOption.DIRECT}, positions and lengths must be multiples of the file system's block
     * size, and so must the address of the buffer's bytes; buffers of 4 KiB or more are aligned to 4 KiB. A read or write that is not fails, and says why. A named pipe is refused. After a cancel the file is closed.
     *
     * @throws IllegalArgumentException if the options contradict each other
     * @throws UnsupportedOperationException for an unknown option, or a path of another file system than the default
     */
    public static Operation<RingFile> submitOpen(
            EventLoop loop, Path path, Set<? extends OpenOption> options, Completion<RingFile> completion) {
        return open(loop, path, options, null, completion);
    }

    /**
     * As {@link #submitOpen(EventLoop, Path, Set, Completion)}. A file that it creates has these permissions from the start,
     * less those of the process's umask. One that exists keeps its own.
     */
    public static Operation<RingFile> submitOpen(
            EventLoop loop,
            Path path,
            Set<? extends OpenOption> options,
            Set<PosixFilePermission> permissions,
            Completion<RingFile> completion) {
        return open(loop, path, options, Set.copyOf(permissions), completion);
    }

    private static Operation<RingFile> open(
            EventLoop loop,
            Path path,
            Set<? extends OpenOption> options,
            @Nullable Set<PosixFilePermission> permissions,
            Completion<RingFile> completion) {
        Set<OpenOption> checked = OpenOptions.check(options);
        Loop owner = Loop.unwrap(loop).live();
        RingFiles.checkPath(path);
        if (AtOnce.tries(owner, completion, () -> openCached(owner, path, checked))) {
            return OPENED;
        }
        return new Opening<>(owner, "open", path, completion) {
            @Override
            protected boolean issue() {
                resource.loop().driver().files().open(this, path, checked, permissions);
                return true;
            }

            @Override
            protected void delivered(Object value, boolean more) {
                resource.adopt((FileHandle) value);
                succeed(new RingFile(resource, path, checked));
            }
        }.submit();
    }

    private static @Nullable RingFile openCached(Loop loop, Path path, Set<OpenOption> options) throws IOException {
        Resource resource = new Resource(loop, path);
        if (!(loop.driver().files().tryOpen(path, options) instanceof FileHandle handle)) {
            return null;
        }
        try {
            return resource.adoptOffLoop(handle) ? new RingFile(resource, path, options) : null;
        } catch (OutOfMemoryError full) {
            resource.submitClose((_, _) -> {});
            throw full;
        }
    }

    /** The future form of {@link #submitOpen(EventLoop, Path, Set, Completion)}. With no options it opens for reading. */
    public static IoFuture<RingFile> openAsync(EventLoop loop, Path path, OpenOption... options) {
        return IoFuture.start(done -> submitOpen(loop, path, new HashSet<>(List.of(options)), done));
    }

    /** The future form of {@link #submitOpen(EventLoop, Path, Set, Set, Completion)}. */
    public static IoFuture<RingFile> openAsync(
            EventLoop loop, Path path, Set<PosixFilePermission> permissions, OpenOption... options) {
        return IoFuture.start(done -> submitOpen(loop, path, new HashSet<>(List.of(options)), permissions, done));
    }

    /** Returns the path that the file was opened by. */
    public Path path() {
        return path;
    }

    /** Returns the loop that the file belongs to. */
    public EventLoop loop() {
        return (EventLoop) resource.loop().facade();
    }

    /** Tells whether neither the file nor its loop has begun to close. */
    public boolean isOpen() {
        return resource.isOpen();
    }

    /** Returns a reader that starts at {@code position}. A file may have any number of them. */
    public SequentialReader reader(long position) {
        return new SequentialReader(readLane(position));
    }

    /** Returns a writer that starts at {@code position}. A file may have any number of them. */
    public SequentialWriter writer(long position) {
        return new SequentialWriter(writeLane(position));
    }

    /** Reads from {@code position}. The count is -1 at or past the end of the file. */
    public Operation<BufResult<IoBuffer>> submitRead(
            IoBuffer buffer, long position, Completion<BufResult<IoBuffer>> completion) {
        return readLane(position).submit(buffer, completion);
    }

    /** The future form of {@link #submitRead}. */
    public IoFuture<BufResult<IoBuffer>> readAsync(IoBuffer buffer, long position) {
        return IoFuture.start(done -> submitRead(buffer, position, done));
    }

    /** Appends exactly {@code byteCount} bytes from {@code position}, and fails as {@link RentReader#submitReadExact} does. */
    public Operation<BufResult<IoBuffer>> submitReadExact(
            IoBuffer buffer, int byteCount, long position, Completion<BufResult<IoBuffer>> completion) {
        return readLane(position).submitReadExact(buffer, byteCount, completion);
    }

    /** The future form of {@link #submitReadExact}. */
    public IoFuture<BufResult<IoBuffer>> readExactAsync(IoBuffer buffer, int byteCount, long position) {
        return IoFuture.start(done -> submitReadExact(buffer, byteCount, position, done));
    }

    /** Reads from {@code position} into the buffers in order. */
    public Operation<BufResult<List<IoBuffer>>> submitReadv(
            List<IoBuffer> buffers, long position, Completion<BufResult<List<IoBuffer>>> completion) {
        return readLane(position).submitVector(buffers, completion);
    }

    /** The future form of {@link #submitReadv}. */
    public IoFuture<BufResult<List<IoBuffer>>> readvAsync(List<IoBuffer> buffers, long position) {
        return IoFuture.start(done -> submitReadv(buffers, position, done));
    }

    /** Writes at {@code position}, perhaps not everything. */
    public Operation<BufResult<IoBuffer>> submitWrite(
            IoBuffer buffer, long position, Completion<BufResult<IoBuffer>> completion) {
        return writeLane(position).submit(buffer, completion);
    }

    /** The future form of {@link #submitWrite}. */
    public IoFuture<BufResult<IoBuffer>> writeAsync(IoBuffer buffer, long position) {
        return IoFuture.start(done -> submitWrite(buffer, position, done));
    }

    /** Writes every readable byte at {@code position}. It fails with the I/O error itself. */
    public Operation<BufResult<IoBuffer>> submitWriteAll(
            IoBuffer buffer, long position, Completion<BufResult<IoBuffer>> completion) {
        return writeLane(position).submitWriteAll(buffer, completion);
    }

    /** The future form of {@link #submitWriteAll}. */
    public IoFuture<BufResult<IoBuffer>> writeAllAsync(IoBuffer buffer, long position) {
        return IoFuture.start(done -> submitWriteAll(buffer, position, done));
    }

    /** Writes the buffers in order at {@code position}, perhaps not everything. */
    public Operation<BufResult<List<IoBuffer>>> submitWritev(
            List<IoBuffer> buffers, long position, Completion<BufResult<List<IoBuffer>>> completion) {
        return writeLane(position).submitVector(buffers, completion);
    }

    /** The future form of {@link #submitWritev}. */
    public IoFuture<BufResult<List<IoBuffer>>> writevAsync(List<IoBuffer> buffers, long position) {
        return IoFuture.start(done -> submitWritev(buffers, position, done));
    }

    /**
     * Makes the writes of earlier calls durable, with the file's metadata ({@code fsync}). Calls that wait together share
     * one sync. Once one has failed, all later ones fail too, since the kernel has dropped data that it could not write.
     * Then open the file anew, and write again whatever was not synced.
     */
    public Operation<@Nullable Void> submitSync(Completion<@Nullable Void> completion) {
        return syncs.submit(this, true, completion);
    }

    /** The future form of {@link #submitSync}. */
    public IoFuture<@Nullable Void> syncAsync() {
        return IoFuture.<@Nullable Void>start(this::submitSync);
    }

    /** As {@link #submitSync}, with only the metadata that reading them back needs ({@code fdatasync}). */
    public Operation<@Nullable Void> submitSyncData(Completion<@Nullable Void> completion) {
        return syncs.submit(this, false, completion);
    }

    /** The future form of {@link #submitSyncData}. */
    public IoFuture<@Nullable Void> syncDataAsync() {
        return IoFuture.<@Nullable Void>start(this::submitSyncData);
    }

    /** Finds the file's size in bytes. */
    public Operation<Long> submitSize(Completion<Long> completion) {
        if (AtOnce.tries(resource.loop(), completion, this::cachedSize)) {
            return Operation.finished();
        }
        return DriverCall.submit(
                resource, this, "size", (_, request) -> handle().size(request), Long.class::cast, completion);
    }

    private @Nullable Long cachedSize() {
        if (!resource.beginUse()) {
            return null;
        }
        try {
            long size = handle().trySize();
            return size < 0 ? null : size;
        } finally {
            resource.endUse();
        }
    }

    /** The future form of {@link #submitSize}. */
    public IoFuture<Long> sizeAsync() {
        return IoFuture.start(this::submitSize);
    }

    /** Shortens the file to {@code size}. As with {@link FileChannel#truncate}, a shorter file stays as it is. */
    public Operation<@Nullable Void> submitTruncate(long size, Completion<@Nullable Void> completion) {
        checkWritable();
        checkOffset("size", size);
        return DriverCall.runAlone(
                changes, resource, this, "truncate", (_, request) -> handle().truncate(request, size), completion);
    }

    /** The future form of {@link #submitTruncate}. */
    public IoFuture<@Nullable Void> truncateAsync(long size) {
        return IoFuture.<@Nullable Void>start(done -> submitTruncate(size, done));
    }

    /**
     * Reserves disk space for a range, and lengthens the file to cover it ({@code fallocate}). On the NIO driver it
     * fails with {@link UnsupportedOperationException}.
     */
    public Operation<@Nullable Void> submitAllocate(
            long position, long byteCount, Completion<@Nullable Void> completion) {
        checkWritable();
        checkOffset("position", position);
        if (byteCount <= 0) {
            throw new IllegalArgumentException("byteCount must be positive, but is " + byteCount);
        }
        return DriverCall.runAlone(
                changes,
                resource,
                this,
                "allocate",
                (_, request) -> handle().allocate(request, position, byteCount),
                completion);
    }

    /** The future form of {@link #submitAllocate}. */
    public IoFuture<@Nullable Void> allocateAsync(long position, long byteCount) {
        return IoFuture.<@Nullable Void>start(done -> submitAllocate(position, byteCount, done));
    }

    /**
     * Takes the exclusive, advisory lock of the whole file, and returns false if another open file has it, in this process
     * or another. It excludes the locks of {@link FileChannel} too. It lasts until an unlock, the close, or the end of the
     * process. The file must be open for writing. After a cancel it is not taken.
     */
    public Operation<Boolean> submitTryLock(Completion<Boolean> completion) {
        checkWritable();
        return locking.submitLock(this, true, false, completion);
    }

    /** The future form of {@link #submitTryLock}. */
    public IoFuture<Boolean> tryLockAsync() {
        return IoFuture.start(this::submitTryLock);
    }

    /** As {@link #submitTryLock}, but it tries again, at least every 64 ms, until it has the lock. It returns this file. */
    public Operation<RingFile> submitLock(Completion<RingFile> completion) {
        checkWritable();
        return locking.submitLock(this, this, null, completion);
    }

    /** The future form of {@link #submitLock}. */
    public IoFuture<RingFile> lockAsync() {
        return IoFuture.start(this::submitLock);
    }

    /** Releases the lock, if this file has it. */
    public Operation<@Nullable Void> submitUnlock(Completion<@Nullable Void> completion) {
        return locking.submitUnlock(this, completion);
    }

    /** The future form of {@link #submitUnlock}. */
    public IoFuture<@Nullable Void> unlockAsync() {
        return IoFuture.<@Nullable Void>start(this::submitUnlock);
    }

    /** Writes that have not begun fail. The close itself fails if a sync did so after its caller had left. */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        Objects.requireNonNull(completion, "completion");
        return resource.submitClose(
                (_, failure) -> completion.complete(null, failure != null ? failure : syncs.takeUnreported()));
    }

    /**
     * Closes the file. Off a loop, it returns once the file is closed, so that no write lands later. On a loop it does not
     * wait, and logs a failure.
     *
     * @throws java.io.UncheckedIOException off a loop, if the close fails or the file's loop has not run for 5 s
     */
    @Override
    public void close() {
        resource.closeOrThrow(this);
    }

    @Override
    public String toString() {
        return "RingFile[" + path + "]";
    }

    private FileHandle handle() {
        return (FileHandle) resource.handle();
    }

    private Lane readLane(long position) {
        if (!readable) {
            throw new NonReadableChannelException();
        }
        return new Lane(resource, this, true, checkOffset("position", position), reads);
    }

    private Lane writeLane(long position) {
        checkWritable();
        checkOffset("position", position);
        return new Lane(resource, this, false, appending ? ByteHandle.NO_POSITION : position, changes);
    }

    private void checkWritable() {
        if (!writable) {
            throw new NonWritableChannelException();
        }
    }

    private static long checkOffset(String name, long value) {
        if (value < 0) {
            throw new IllegalArgumentException(name + " must not be negative, but is " + value);
        }
        return value;
    }
}
