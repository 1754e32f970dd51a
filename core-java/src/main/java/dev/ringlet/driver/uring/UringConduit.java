package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.DescriptorLimit;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * A pipe for splice.
 *
 * <p>The ring runs every splice on a kernel worker, where one that waits for a socket would hold the worker for as long
 * as the peer likes. So a socket is spliced directly, which cannot block, and polled to wait.
 */
final class UringConduit implements Conduit {
    // Each pipe counts as 16 pages against the user's pipe-user-pages-soft, and this many stay at half of its default.
    private static final int MAX_PIPES = 512;
    private static final int DESCRIPTORS_PER_PIPE = 32;
    private static final AtomicInteger OPEN_PIPES = new AtomicInteger();

    private final int readEnd;
    private final int writeEnd;

    private UringConduit(int[] ends) {
        readEnd = ends[0];
        writeEnd = ends[1];
    }

    /** Returns null if the descriptors are better left to sockets and files, which have no alternative. */
    static @Nullable UringConduit open() {
        int limit = DescriptorLimit.get();
        if (OPEN_PIPES.incrementAndGet() > Math.min(limit / DESCRIPTORS_PER_PIPE, MAX_PIPES)) {
            OPEN_PIPES.decrementAndGet();
            return null;
        }
        UringConduit conduit;
        try {
            conduit = new UringConduit(pipe(0));
        } catch (IOException exhausted) {
            OPEN_PIPES.decrementAndGet();
            return null;
        }
        // The kernel gives out the lowest free number, so a high one means that few are left.
        if (conduit.writeEnd > limit / 2) {
            conduit.close();
            return null;
        }
        return conduit;
    }

    static int[] pipe(int flags) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment ends = arena.allocate(ValueLayout.JAVA_INT, 2);
            Errors.check(Syscall.PIPE2.call(ends.address(), Linux.O_CLOEXEC() | flags), "open", "a pipe");
            return ends.toArray(ValueLayout.JAVA_INT);
        }
    }

    @Override
    public void fill(Request request, ByteHandle source, int maxBytes) {
        UringStream socket = (UringStream) source;
        socket.driver.whenReadable(request, socket.descriptor, () -> {
            int result = spliceNow(socket, socket.descriptor, writeEnd, maxBytes);
            // A splice stops at an urgent byte as if the socket were empty or at its end. Only a read gets past.
            if (result == 0 || result == -Linux.EAGAIN()) {
                request.onCount(READ_INSTEAD);
            } else {
                Step.count(request, result);
            }
        });
    }

    @Override
    public void drain(Request request, ByteHandle sink, int maxBytes) {
        UringStream socket = (UringStream) sink;
        socket.driver.afterNop(request, () -> drainNow(request, socket, maxBytes));
    }

    private void drainNow(Request request, UringStream socket, int maxBytes) {
        int result = spliceNow(socket, readEnd, socket.descriptor, maxBytes);
        if (result == -Linux.EAGAIN()) {
            socket.awaitRoom(request, () -> drainNow(request, socket, maxBytes));
        } else {
            Step.count(request, result);
        }
    }

    // A splice obeys the socket's mode, not its own flag.
    private static int spliceNow(UringStream socket, int from, int to, int maxBytes) {
        socket.stopBlocking();
        return (int) Syscall.SPLICE.call(from, 0, to, 0, maxBytes, Linux.SPLICE_F_NONBLOCK());
    }

    @Override
    public void takeBack(IoBuffer buffer, int byteCount) throws IOException {
        Errors.check(Syscall.READ.call(readEnd, Buffers.LENT.writeAddress(buffer), byteCount), "read", "a pipe");
    }

    @Override
    public void close() {
        Syscall.CLOSE.call(readEnd);
        Syscall.CLOSE.call(writeEnd);
        OPEN_PIPES.decrementAndGet();
    }
}
