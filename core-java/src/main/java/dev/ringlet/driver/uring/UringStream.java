package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.ReceiveMode;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.__kernel_timespec;
import dev.ringlet.sys.generated.pollfd;
import dev.ringlet.sys.generated.sockaddr_in;
import dev.ringlet.sys.generated.sockaddr_in6;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.util.List;

/** A stream socket. It is the step of its own sends. */
final class UringStream extends UringSocket implements StreamHandle, Step {
    static final int SEND_FLAGS = Linux.MSG_NOSIGNAL() | Linux.MSG_DONTWAIT();
    private static final int DIRECT_SEND_BYTES = 32 * 1024;
    private static final int MAX_DIRECT_READ_BYTES = 64 * 1024;

    // Whether the last read on the loop has left bytes in the socket, as far as is known.
    private boolean hasUnread;
    private volatile boolean isNonBlocking;
    private final Step afterRead = (request, result, flags) -> {
        hasUnread = (flags & Linux.IORING_CQE_F_SOCK_NONEMPTY()) != 0;
        Step.COUNT_OR_REPEAT.completed(request, result, flags);
    };

    UringStream(UringDriver driver, int descriptor, ProtocolFamily family) {
        super(driver, descriptor, family);
    }

    @Override
    public void connect(Request request, SocketAddress address) {
        if (family == StandardProtocolFamily.UNIX) {
            driver.afterNop(request, () -> connectDirectly(request, address));
            return;
        }
        Arena arena = Arena.ofConfined();
        MemorySegment encoded = SocketAddresses.encode(arena, address, family);
        driver.entry(Linux.IORING_OP_CONNECT(), descriptor)
                .address(encoded.address())
                .offset(encoded.byteSize());
        // A cancelled connect goes on in the background, so the next finds it under way or done.
        driver.submit(request, Step.freeing(arena, (_, result, _) -> {
            if (result == -Linux.EALREADY()) {
                Step.proceed(request, () -> driver.whenWritable(request, descriptor, () -> connect(request, address)));
            } else {
                Step.count(request, result == -Linux.EISCONN() ? 0 : result);
            }
        }));
    }

    // On the ring, a Unix connect would wait for room in the listener's backlog on a kernel worker.
    private void connectDirectly(Request request, SocketAddress address) {
        stopBlocking();
        int result = (int) callWith(Syscall.CONNECT, address);
        if (result == -Linux.EAGAIN()) {
            request.onPeerBusy();
        } else {
            Step.count(request, result);
        }
    }

    /** Puts the socket into non-blocking mode for good, for a direct call that has no flag for that. Any thread. */
    void stopBlocking() {
        if (!isNonBlocking) {
            Syscall.FCNTL.call(descriptor, Linux.F_SETFL(), Linux.O_NONBLOCK());
            isNonBlocking = true;
        }
    }

    /** Runs {@code send} when there is room for it, unless the request is cancelled first. */
    void awaitRoom(Request request, Runnable send) {
        request.onBlocked();
        driver.whenWritable(request, descriptor, send);
    }

    @Override
    public SocketAddress remoteAddress() throws IOException {
        if (family == StandardProtocolFamily.UNIX) {
            return query("getpeername", SocketAddresses.MAX_BYTES, (to, length) -> {
                return Syscall.GETPEERNAME.call(descriptor, to, length);
            });
        }
        // Unlike getpeername, this answers for a connection that was reset. It insists on the exact length.
        long byteCount = family == StandardProtocolFamily.INET ? sockaddr_in.sizeof() : sockaddr_in6.sizeof();
        return query("getpeername", byteCount, (to, length) -> {
            return Syscall.GETSOCKOPT.call(descriptor, Linux.SOL_SOCKET(), Linux.SO_PEERNAME(), to, length);
        });
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        beginTransfer(Linux.IORING_OP_RECV())
                .address(Buffers.LENT.writeAddress(buffer))
                .length(maxBytes);
        driver.submitPaced(request, afterRead);
    }

    /** Bytes that are known to be there are read without a turn of the loop, which halves the cost of a small read. */
    @Override
    public int readIfCheaper(Request request, IoBuffer buffer, int maxBytes) throws IOException {
        if (!hasUnread || maxBytes > MAX_DIRECT_READ_BYTES) {
            return WOULD_WAIT;
        }
        driver.countSyscall();
        int count = tryRead(request, buffer, maxBytes, NO_POSITION);
        hasUnread = count == maxBytes;
        return count;
    }

    /** For a blocking stream's round trip, this costs about half of what the way through the loop does. */
    @Override
    public boolean awaitReady(boolean reading, long timeoutNanos) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment wanted = pollfd.allocate(arena);
            pollfd.fd(wanted, descriptor);
            pollfd.events(wanted, (short) (reading ? Linux.POLLIN() : Linux.POLLOUT()));
            MemorySegment timeout = __kernel_timespec.allocate(arena);
            __kernel_timespec.tv_sec(timeout, timeoutNanos / 1_000_000_000);
            __kernel_timespec.tv_nsec(timeout, timeoutNanos % 1_000_000_000);
            return Syscall.PPOLL.call(wanted.address(), 1, timeout.address()) > 0;
        }
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        beginSend(Linux.IORING_OP_SEND(), buffer);
        driver.submit(request, this);
    }

    /**
     * On the ring, each connection's buffer would stay lent until the next turn, and large ones would push each other
     * out of the processor's cache. The {@code tls-big} route of the service benchmark pays for this.
     */
    @Override
    public int writeIfCheaper(Request request, IoBuffer buffer) throws IOException {
        if (Buffers.LENT.readable(buffer) < DIRECT_SEND_BYTES) {
            return WOULD_WAIT;
        }
        driver.countSyscall();
        return tryWrite(request, buffer, NO_POSITION);
    }

    @Override
    public int tryRead(Request request, IoBuffer buffer, int maxBytes, long position) throws IOException {
        long address = Buffers.LENT.writeAddress(buffer);
        return Errors.countOfAttempt(
                Syscall.RECVFROM.call(descriptor, address, maxBytes, Linux.MSG_DONTWAIT()), request);
    }

    @Override
    public int tryWrite(Request request, IoBuffer buffer, long position) throws IOException {
        long address = Buffers.LENT.readAddress(buffer);
        return Errors.countOfAttempt(
                Syscall.send(descriptor, address, Buffers.LENT.readable(buffer), SEND_FLAGS), request);
    }

    @Override
    public int tryReadv(Request request, List<IoBuffer> buffers, long position) throws IOException {
        return tryVectored(request, Syscall.RECVMSG, buffers, true);
    }

    @Override
    public int tryWritev(Request request, List<IoBuffer> buffers, long position) throws IOException {
        return tryVectored(request, Syscall.SENDMSG, buffers, false);
    }

    private int tryVectored(Request request, Syscall call, List<IoBuffer> buffers, boolean reading) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment message = IoVectors.message(arena, buffers, reading, MemorySegment.NULL);
            return Errors.countOfAttempt(
                    call.call(descriptor, message.address(), reading ? Linux.MSG_DONTWAIT() : SEND_FLAGS), request);
        }
    }

    /** Takes the result of a send. One that found no room is issued again when there is some. */
    @Override
    public void completed(Request request, int result, int flags) {
        if (result == -Linux.EAGAIN()) {
            Step.proceed(request, () -> awaitRoom(request, request::onRetry));
        } else {
            Step.count(request, result);
        }
    }

    @Override
    public void writeWithoutCopy(Request request, IoBuffer buffer) {
        // A view cannot be given fresh memory, which is how a cancel gets a buffer back from the network stack.
        if (driver.has(Feature.ZERO_COPY_SEND) && !Buffers.LENT.isView(buffer)) {
            beginSend(Linux.IORING_OP_SEND_ZC(), buffer);
            driver.submit(request, new ZeroCopySend(this, buffer));
        } else {
            write(request, buffer, NO_POSITION);
        }
    }

    private void beginSend(int opcode, IoBuffer buffer) {
        beginTransfer(opcode)
                .address(Buffers.LENT.readAddress(buffer))
                .length(Buffers.LENT.readable(buffer))
                .callFlags(SEND_FLAGS);
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        vectored(request, Linux.IORING_OP_RECVMSG(), buffers, true);
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        vectored(request, Linux.IORING_OP_SENDMSG(), buffers, false);
    }

    private void vectored(Request request, int opcode, List<IoBuffer> buffers, boolean reading) {
        Arena arena = Arena.ofConfined();
        driver.entry(opcode, descriptor)
                .address(IoVectors.message(arena, buffers, reading, MemorySegment.NULL)
                        .address())
                .length(1)
                .callFlags(reading ? 0 : SEND_FLAGS);
        driver.submit(request, Step.freeing(arena, reading ? Step.COUNT_OR_REPEAT : this));
    }

    @Override
    public void receive(Request request, ReceiveMode mode) {
        if (mode != ReceiveMode.PAST_LIMIT && driver.bufferRing() instanceof BufferRing ring && ring.prepare()) {
            // On a Unix socket, a multishot receive can miss the end of the stream (liburing issue 1549).
            ring.receive(request, descriptor, mode == ReceiveMode.REPEAT && family != StandardProtocolFamily.UNIX);
        } else {
            driver.whenReadable(request, descriptor, () -> receiveReady(request, mode));
        }
    }

    private void receiveReady(Request request, ReceiveMode mode) {
        ReceivePool pool = driver.receivePool;
        IoBuffer buffer;
        try {
            buffer = pool.take(mode);
        } catch (IOException e) {
            request.onFailure(Failures.named(e, request.name(), request.subject()));
            return;
        }
        if (buffer == null) {
            request.onStarved();
            return;
        }
        driver.entry(Linux.IORING_OP_RECV(), descriptor)
                .address(Buffers.LENT.writeAddress(buffer))
                .length(buffer.capacity())
                .callFlags(Linux.MSG_DONTWAIT());
        driver.submit(request, (_, result, _) -> {
            if (result > 0) {
                request.onValue(pool.handOut(buffer, result), false);
                return;
            }
            pool.discard(buffer);
            if (result == -Linux.EAGAIN()) {
                Step.proceed(request, () -> receive(request, mode));
            } else {
                Step.count(request, result);
            }
        });
    }

    @Override
    public void shutdownOutput() throws IOException {
        long result = Syscall.SHUTDOWN.call(descriptor, Linux.SHUT_WR());
        // Like the JDK, leave it to the next read to report a connection that has gone.
        Errors.checkSocket(result == -Linux.ENOTCONN() ? 0 : result, "shut down", "a socket's output");
    }
}
