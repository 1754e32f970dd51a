package dev.ringlet.driver.uring;

import dev.ringlet.driver.BlockSizes;
import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.linux.FileStatus;
import dev.ringlet.driver.linux.OpenFile;
import dev.ringlet.io.IoBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A file that was opened for direct I/O. As in the JDK, each transfer must be aligned to the file system's block size.
 * The kernel alone would take what suits the device, and refuse the rest with a bare {@code EINVAL}.
 */
final class DirectFile extends UringFile {
    private final long blockBytes;

    DirectFile(UringDriver driver, OpenFile file, boolean isWritable, long blockBytes) {
        super(driver, file, false, isWritable);
        this.blockBytes = blockBytes;
    }

    /** Finds the block size on the blocking pool, and passes it on unless the request is cancelled first. */
    static void findBlockSize(UringDriver driver, Request request, Path path, LongConsumer found) {
        Offload.submit(
                driver.setup,
                request,
                () -> BlockSizes.of(path),
                size -> Step.proceed(request, () -> found.accept((Long) size)));
    }

    @Override
    public boolean isDirect() {
        return true;
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        if (admit(request, problemOf(position, Buffers.LENT.writeAddress(buffer), maxBytes), position, true)) {
            super.read(request, buffer, maxBytes, position);
        }
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        if (admit(request, problemOf(position, List.of(buffer), false), position, false)) {
            super.write(request, buffer, position);
        }
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        if (admit(request, problemOf(position, buffers, true), position, true)) {
            super.readv(request, buffers, position);
        }
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        if (admit(request, problemOf(position, buffers, false), position, false)) {
            super.writev(request, buffers, position);
        }
    }

    private @Nullable String problemOf(long position, List<IoBuffer> buffers, boolean reading) {
        // Appending writes go one at a time, so the size is where this one starts.
        long start = position == NO_POSITION ? FileStatus.cached(descriptor).size() : position;
        for (IoBuffer buffer : buffers) {
            long address = reading ? Buffers.LENT.writeAddress(buffer) : Buffers.LENT.readAddress(buffer);
            if (problemOf(start, address, Buffers.span(buffer, reading)) instanceof String problem) {
                return problem;
            }
        }
        return null;
    }

    private @Nullable String problemOf(long position, long address, int byteCount) {
        if (position % blockBytes != 0) {
            return "the position " + position;
        } else if (byteCount % blockBytes != 0) {
            return "the length " + byteCount;
        }
        return address % blockBytes != 0 ? "the address of the buffer's bytes" : null;
    }

    /** Returns true if there is no problem, and otherwise sees to the end of the request. */
    private boolean admit(Request request, @Nullable String problem, long position, boolean reading) {
        if (problem == null) {
            return true;
        }
        UringFiles.stat(driver, request, descriptor, new byte[0], status -> {
            // After a short last block, a reader's position is not aligned.
            if (reading && position >= status.size()) {
                request.onCount(0);
            } else {
                String reason = problem + " is not a multiple of the block size (" + blockBytes + ")";
                request.onFailure(Failures.general(request.name(), request.subject(), reason));
            }
        });
        return false;
    }
}
