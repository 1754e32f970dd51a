package dev.ringlet.driver.uring;

import dev.ringlet.driver.Feature;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.flock;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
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

    private final boolean isWritable;
    private volatile boolean isLocked;
    private boolean sharesWorker;
    private long device = -1;

    UringFile(UringDriver driver, int descriptor, boolean isDevice, boolean isWritable) {
        super(driver, descriptor, isDevice);
        this.isWritable = isWritable;
    }

    @Override
    public int maxRequests() {
        return MAX_REQUESTS;
    }

    private RequestQueue changes() {
        if (device < 0) {
            FileStatus.Key key = FileStatus.cached(descriptor).fileKey();
            device = ((long) key.deviceMajor() << Integer.SIZE) | key.deviceMinor();
        }
        return driver.changesOn(device);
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
            // The last close of a deleted file frees its pages and blocks, and that of a written one may start a
            // write-back.
            close(
                    request,
                    isWritable || isDevice || FileStatus.cached(descriptor).size() > MAX_INLINE_BYTES);
        }
    }
}
