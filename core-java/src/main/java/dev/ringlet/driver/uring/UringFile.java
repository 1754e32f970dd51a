package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.Handle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.linux.OpenFile;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.flock;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.function.Supplier;

/** An open file. */
class UringFile extends UringBytes implements FileHandle {
    /** Well under half of a ring's kernel workers, which reads of some file systems need. */
    static final int MAX_REQUESTS = 128;

    // An interrupted sync could use up the kernel's one report of a failed write-back, and return EINTR in its place.
    private static final Step SYNC = new Step() {
        @Override
        public void completed(Request request, int result, int flags) {
            Step.count(request, result);
        }

        @Override
        public boolean isCancellable() {
            return false;
        }
    };

    private final OpenFile file;
    private final boolean isWritable;
    private volatile boolean isLocked;
    private boolean sharesWorker;
    private Step positioned = Step.COUNT;

    UringFile(UringDriver driver, OpenFile file, boolean isDevice, boolean isWritable) {
        super(driver, file.descriptor(), isDevice);
        this.file = file;
        this.isWritable = isWritable;
    }

    /**
     * For a file that is open for reading in non-blocking mode. That mode makes the ring try reads of tmpfs and overlayfs
     * on the loop too. Older kernels fail a read in it that needs a worker, and then the file leaves the mode.
     */
    static UringFile nonBlocking(UringDriver driver, OpenFile file) {
        UringFile opened = new UringFile(driver, file, false, false);
        opened.positioned = (request, result, flags) -> {
            if (result == -Linux.EAGAIN()) {
                Syscall.FCNTL.call(file.descriptor(), Linux.F_SETFL(), 0);
            }
            Step.COUNT_OR_REPEAT.completed(request, result, flags);
        };
        return opened;
    }

    @Override
    Step positioned() {
        return positioned;
    }

    @Override
    public int tryRead(Request request, IoBuffer buffer, int maxBytes, long position) {
        return isDirect() ? WOULD_WAIT : file.read(Buffers.LENT.writeAddress(buffer), maxBytes, position);
    }

    @Override
    public int tryReadv(Request request, List<IoBuffer> buffers, long position) {
        return isDirect() ? WOULD_WAIT : file.read(buffers, position);
    }

    @Override
    public int sendCached(Request request, Handle socket, long position, int maxBytes) throws IOException {
        return socket instanceof UringStream stream && file.isLocal() && !isDirect()
                ? CachedSend.send(request, file, stream, position, maxBytes)
                : WOULD_WAIT;
    }

    @Override
    public void awaitRoom(Request request, Handle socket) {
        ((UringStream) socket).awaitRoom(request, request::onRetry);
    }

    @Override
    public int writeBlocking(IoBuffer buffer, long position) {
        return file.isLocal()
                ? file.writeWaiting(Buffers.LENT.readAddress(buffer), Buffers.LENT.readable(buffer), position)
                : WOULD_WAIT;
    }

    @Override
    public long trySize() {
        return file.size();
    }

    @Override
    public int maxRequests() {
        return MAX_REQUESTS;
    }

    private RequestQueue changes() {
        return driver.changesOn(file.key().device());
    }

    @Override
    boolean needsWorker(int byteCount) {
        return isDevice || byteCount > MAX_INLINE_BYTES;
    }

    @Override
    void submit(Request request, boolean reading, int inlineBytes, Supplier<Step> begin) {
        if (isDevice || isDirect() || sharesWorker) {
            driver.submit(request, begin.get());
        } else if (reading) {
            driver.copies.submit(request, inlineBytes, begin);
        } else {
            changes().submitToWorker(request, begin);
        }
    }

    // The kernel runs the buffered writes of a file one after another, on one worker.
    @Override
    public void writeBesideOthers(Request request, IoBuffer buffer, long position) {
        sharesWorker = true;
        try {
            write(request, buffer, position);
        } finally {
            sharesWorker = false;
        }
    }

    @Override
    public void sync(Request request, boolean metadata) {
        changes().submitToWorker(request, () -> {
            driver.entry(Linux.IORING_OP_FSYNC(), descriptor).callFlags(metadata ? 0 : Linux.IORING_FSYNC_DATASYNC());
            return SYNC;
        });
    }

    @Override
    public void size(Request request) {
        UringFiles.stat(driver, request, descriptor, new byte[0], status -> request.onValue(status.size(), false));
    }

    @Override
    public void truncate(Request request, long size) {
        // The kernel's call would also lengthen the file, which FileChannel.truncate does not.
        UringFiles.stat(driver, request, descriptor, new byte[0], status -> {
            if (status.size() <= size) {
                request.onCount(0);
            } else {
                Step.proceed(request, () -> shorten(request, size));
            }
        });
    }

    private void shorten(Request request, long size) {
        if (driver.has(Feature.FTRUNCATE)) {
            changes().submitToWorker(request, () -> {
                driver.entry(Linux.IORING_OP_FTRUNCATE(), descriptor).offset(size);
                return Step.COUNT;
            });
        } else {
            Offload.submit(
                    driver.setup, request, () -> Errors.check(Syscall.FTRUNCATE.call(descriptor, size), request));
        }
    }

    @Override
    public void allocate(Request request, long position, long byteCount) {
        changes().submitToWorker(request, () -> {
            driver.entry(Linux.IORING_OP_FALLOCATE(), descriptor)
                    .offset(position)
                    .address(byteCount);
            return Step.COUNT;
        });
    }

    @Override
    public void tryLock(Request request) {
        Offload.submit(driver.setup, request, () -> {
            long result = setLock(Linux.F_WRLCK());
            isLocked |= result == 0;
            return result == -Linux.EAGAIN() || result == -Linux.EACCES() ? 0 : Errors.check(result, request) + 1;
        });
    }

    @Override
    public void unlock(Request request) {
        Offload.submitRegardless(driver.setup, request, () -> {
            int result = Errors.check(setLock(Linux.F_UNLCK()), request);
            isLocked = false;
            return result;
        });
    }

    // The lock belongs to this open file, so closing another does not drop it. It excludes FileChannel's locks too.
    private long setLock(int type) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment wholeFile = flock.allocate(arena);
            flock.l_type(wholeFile, (short) type);
            return Syscall.FCNTL.call(descriptor, Linux.F_OFD_SETLK(), wholeFile.address());
        }
    }

    @Override
    public void close(Request request) {
        if (isLocked) {
            // The kernel may release a file, and its lock, only after the close has completed.
            Offload.submitRegardless(driver.setup, request, () -> setLock(Linux.F_UNLCK()), _ -> close(request, true));
        } else {
            // The close of a written file may start a write-back.
            close(request, isWritable || isDevice || !file.isQuickToRelease());
        }
    }

    @Override
    public boolean closesAtOnce() {
        return !isWritable && file.isLocal() && file.isQuickToRelease();
    }
}
