package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/**
 * A pipe for splice.
 *
 * <p>The ring runs every splice on a kernel worker, where one that waits for a socket would hold the worker for as long
 * as the peer likes. So only files go that way. A socket is polled, and then spliced directly, which cannot block.
 */
final class UringConduit implements Conduit {
    private final int readEnd;
    private final int writeEnd;

    UringConduit() throws IOException {
        int[] ends = pipe();
        readEnd = ends[0];
        writeEnd = ends[1];
    }

    static int[] pipe() throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment ends = arena.allocate(ValueLayout.JAVA_INT, 2);
            Errors.check(Syscall.PIPE2.call(ends.address(), Linux.O_CLOEXEC()), "open", "a pipe");
            return ends.toArray(ValueLayout.JAVA_INT);
        }
    }

    @Override
    public void fill(Request request, ByteHandle source, long position, int maxBytes) {
        if (source instanceof UringStream socket) {
            splice(request, socket, Linux.POLLIN(), socket.descriptor, writeEnd, maxBytes);
            return;
        }
        UringBytes file = (UringBytes) source;
        file.driver
                .entry(Linux.IORING_OP_SPLICE(), writeEnd)
                .offset(ByteHandle.NO_POSITION)
                .spliceSource(file.descriptor)
                .address(position)
                .length(maxBytes);
        file.driver.submit(request, Step.COUNT);
    }

    @Override
    public void drain(Request request, ByteHandle sink, int maxBytes) {
        UringStream socket = (UringStream) sink;
        splice(request, socket, Linux.POLLOUT(), readEnd, socket.descriptor, maxBytes);
    }

    private static void splice(Request request, UringStream socket, int events, int from, int to, int maxBytes) {
        socket.prepareToSplice();
        socket.driver.whenReady(request, socket.descriptor, events, () -> {
            long result = Syscall.SPLICE.call(from, 0, to, 0, maxBytes, Linux.SPLICE_F_NONBLOCK());
            if (result == -Linux.EAGAIN() || result == -Linux.EINTR()) {
                splice(request, socket, events, from, to, maxBytes);
            } else {
                Step.count(request, (int) result);
            }
        });
    }

    @Override
    public void takeBack(IoBuffer buffer, int byteCount) throws IOException {
        Errors.check(Syscall.READ.call(readEnd, Buffers.LENT.writeAddress(buffer), byteCount), "read", "a pipe");
    }

    @Override
    public void close() {
        Syscall.CLOSE.call(readEnd);
        Syscall.CLOSE.call(writeEnd);
    }
}
