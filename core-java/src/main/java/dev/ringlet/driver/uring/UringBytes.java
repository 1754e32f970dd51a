package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.generated.Linux;
import java.lang.foreign.Arena;
import java.util.List;
import java.util.function.Supplier;

/**
 * A descriptor that is read and written with the file calls: a file, a pipe or a terminal.
 *
 * <p>The kernel first tries a request inside the loop's own system call. A device can sleep there, and a long copy runs
 * there to its end, so these go straight to a kernel worker.
 */
class UringBytes extends UringHandle implements ByteHandle {
    static final int MAX_INLINE_BYTES = 1 << 20;

    final boolean isDevice;

    UringBytes(UringDriver driver, int descriptor, boolean isDevice) {
        super(driver, descriptor);
        this.isDevice = isDevice;
    }

    /** Submits the read or write that {@code begin} begins. The count is 0 if it goes to a worker. */
    void submit(Request request, boolean reading, int inlineBytes, Supplier<Step> begin) {
        driver.submit(request, begin.get());
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        transfer(request, true, Buffers.LENT.writeAddress(buffer), maxBytes, position);
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        transfer(request, false, Buffers.LENT.readAddress(buffer), Buffers.LENT.readable(buffer), position);
    }

    private void transfer(Request request, boolean reading, long address, int byteCount, long position) {
        boolean onWorker = needsWorker(byteCount);
        submit(request, reading, onWorker ? 0 : byteCount, () -> {
            beginTransfer(reading ? Linux.IORING_OP_READ() : Linux.IORING_OP_WRITE())
                    .address(address)
                    .length(byteCount)
                    .offset(position)
                    .onWorkerIf(onWorker);
            return position >= 0
                    ? positioned()
                    : retrying(reading, () -> transfer(request, reading, address, byteCount, position));
        });
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        vectored(request, buffers, position, true);
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        vectored(request, buffers, position, false);
    }

    private void vectored(Request request, List<IoBuffer> buffers, long position, boolean reading) {
        int byteCount = buffers.stream()
                .mapToInt(buffer -> Buffers.span(buffer, reading))
                .sum();
        boolean onWorker = needsWorker(byteCount);
        submit(request, reading, onWorker ? 0 : byteCount, () -> {
            Arena arena = Arena.ofConfined();
            driver.entry(reading ? Linux.IORING_OP_READV() : Linux.IORING_OP_WRITEV(), descriptor)
                    .address(IoVectors.of(arena, buffers, reading).address())
                    .length(buffers.size())
                    .offset(position)
                    .onWorkerIf(onWorker);
            return Step.freeing(
                    arena,
                    position >= 0
                            ? positioned()
                            : retrying(reading, () -> vectored(request, buffers, position, reading)));
        });
    }

    /** The step of a read or write at a position. */
    Step positioned() {
        return Step.COUNT;
    }

    /** A pipe moves no more at once than it holds. */
    boolean needsWorker(int byteCount) {
        return isDevice;
    }

    // Our pipes are in non-blocking mode and an inherited descriptor may be, which io_uring honours for these calls.
    private Step retrying(boolean reading, Runnable again) {
        return (request, result, _) -> {
            if (result != -Linux.EAGAIN()) {
                Step.count(request, result);
            } else if (reading) {
                Step.proceed(request, () -> driver.whenReadable(request, descriptor, again));
            } else {
                Step.proceed(request, () -> driver.whenWritable(request, descriptor, again));
            }
        };
    }
}
