package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import java.lang.foreign.Arena;
import java.util.List;

/**
 * A standard stream that is a file. Others share its position, such as {@code System.err} under {@code 2>&1}, and io_uring
 * does not lock that, so their writes would overwrite each other. The plain system calls do, and run on the blocking pool.
 */
final class RedirectedStream extends UringHandle implements ByteHandle {
    RedirectedStream(UringDriver driver, int descriptor) {
        super(driver, descriptor);
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        call(request, Syscall.READ, Buffers.LENT.writeAddress(buffer), maxBytes);
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        call(request, Syscall.WRITE, Buffers.LENT.readAddress(buffer), Buffers.LENT.readable(buffer));
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        vectored(request, Syscall.READV, buffers);
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        vectored(request, Syscall.WRITEV, buffers);
    }

    private void call(Request request, Syscall call, long address, int byteCount) {
        Offload.submitRegardless(
                driver.setup, request, () -> Errors.check(call.call(descriptor, address, byteCount), request));
    }

    private void vectored(Request request, Syscall call, List<IoBuffer> buffers) {
        Offload.submitRegardless(driver.setup, request, () -> {
            try (Arena arena = Arena.ofConfined()) {
                long vectors =
                        IoVectors.of(arena, buffers, call == Syscall.READV).address();
                return Errors.check(call.call(descriptor, vectors, buffers.size()), request);
            }
        });
    }
}
