package dev.ringlet.sys;

import dev.ringlet.sys.generated.Aarch64;
import dev.ringlet.sys.generated.X86;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.StructLayout;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.util.Collections;

/**
 * The system calls that Ringlet makes, with their numbers on x86-64 and AArch64. Each returns its result, or the
 * negated errno as the kernel does. Any thread may call them.
 */
public enum Syscall {
    IO_URING_SETUP(X86.__NR_io_uring_setup(), Aarch64.__NR_io_uring_setup()),
    IO_URING_ENTER(X86.__NR_io_uring_enter(), Aarch64.__NR_io_uring_enter()),
    IO_URING_REGISTER(X86.__NR_io_uring_register(), Aarch64.__NR_io_uring_register()),
    READ(X86.__NR_read(), Aarch64.__NR_read()),
    WRITE(X86.__NR_write(), Aarch64.__NR_write()),
    READV(X86.__NR_readv(), Aarch64.__NR_readv()),
    WRITEV(X86.__NR_writev(), Aarch64.__NR_writev()),
    STATX(X86.__NR_statx(), Aarch64.__NR_statx()),
    OPENAT2(X86.__NR_openat2(), Aarch64.__NR_openat2()),
    PREADV2(X86.__NR_preadv2(), Aarch64.__NR_preadv2()),
    PWRITE64(X86.__NR_pwrite64(), Aarch64.__NR_pwrite64()),
    SENDFILE(X86.__NR_sendfile(), Aarch64.__NR_sendfile()),
    CACHESTAT(X86.__NR_cachestat(), Aarch64.__NR_cachestat()),
    FSYNC(X86.__NR_fsync(), Aarch64.__NR_fsync()),
    CLOSE(X86.__NR_close(), Aarch64.__NR_close()),
    MMAP(X86.__NR_mmap(), Aarch64.__NR_mmap()),
    MUNMAP(X86.__NR_munmap(), Aarch64.__NR_munmap()),
    EVENTFD2(X86.__NR_eventfd2(), Aarch64.__NR_eventfd2()),
    PIPE2(X86.__NR_pipe2(), Aarch64.__NR_pipe2()),
    FCNTL(X86.__NR_fcntl(), Aarch64.__NR_fcntl()),
    SPLICE(X86.__NR_splice(), Aarch64.__NR_splice()),
    FTRUNCATE(X86.__NR_ftruncate(), Aarch64.__NR_ftruncate()),
    SOCKET(X86.__NR_socket(), Aarch64.__NR_socket()),
    BIND(X86.__NR_bind(), Aarch64.__NR_bind()),
    LISTEN(X86.__NR_listen(), Aarch64.__NR_listen()),
    CONNECT(X86.__NR_connect(), Aarch64.__NR_connect()),
    RECVFROM(X86.__NR_recvfrom(), Aarch64.__NR_recvfrom()),
    RECVMSG(X86.__NR_recvmsg(), Aarch64.__NR_recvmsg()),
    SENDMSG(X86.__NR_sendmsg(), Aarch64.__NR_sendmsg()),
    PPOLL(X86.__NR_ppoll(), Aarch64.__NR_ppoll()),
    SHUTDOWN(X86.__NR_shutdown(), Aarch64.__NR_shutdown()),
    GETSOCKNAME(X86.__NR_getsockname(), Aarch64.__NR_getsockname()),
    GETPEERNAME(X86.__NR_getpeername(), Aarch64.__NR_getpeername()),
    SETSOCKOPT(X86.__NR_setsockopt(), Aarch64.__NR_setsockopt()),
    GETSOCKOPT(X86.__NR_getsockopt(), Aarch64.__NR_getsockopt()),
    SENDTO(X86.__NR_sendto(), Aarch64.__NR_sendto()),
    SENDMMSG(X86.__NR_sendmmsg(), Aarch64.__NR_sendmmsg()),
    RECVMMSG(X86.__NR_recvmmsg(), Aarch64.__NR_recvmmsg()),
    SCHED_GETAFFINITY(X86.__NR_sched_getaffinity(), Aarch64.__NR_sched_getaffinity()),
    SCHED_SETAFFINITY(X86.__NR_sched_setaffinity(), Aarch64.__NR_sched_setaffinity()),
    PRLIMIT64(X86.__NR_prlimit64(), Aarch64.__NR_prlimit64());

    private static final StructLayout CAPTURED = Linker.Option.captureStateLayout();
    private static final long ERRNO_OFFSET = CAPTURED.byteOffset(MemoryLayout.PathElement.groupElement("errno"));
    // For platform threads. A short-lived virtual thread would leave its own to the collector each time.
    private static final ThreadLocal<MemorySegment> CAPTURE =
            ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(CAPTURED));
    // The C library's syscall(2): a number and six arguments, so that one handle serves every call.
    private static final MethodHandle SYSCALL = Linker.nativeLinker()
            .downcallHandle(
                    Linker.nativeLinker().defaultLookup().findOrThrow("syscall"),
                    FunctionDescriptor.of(
                            ValueLayout.JAVA_LONG,
                            Collections.nCopies(7, ValueLayout.JAVA_LONG).toArray(MemoryLayout[]::new)),
                    Linker.Option.firstVariadicArg(1),
                    Linker.Option.captureCallState("errno"));

    private static final MethodHandle SEND = Linker.nativeLinker()
            .downcallHandle(
                    Linker.nativeLinker().defaultLookup().findOrThrow("send"),
                    FunctionDescriptor.of(
                            ValueLayout.JAVA_LONG,
                            ValueLayout.JAVA_INT,
                            ValueLayout.JAVA_LONG,
                            ValueLayout.JAVA_LONG,
                            ValueLayout.JAVA_INT),
                    Linker.Option.captureCallState("errno"));

    private final long number;

    Syscall(int x86, int aarch64) {
        number = Architecture.pick(x86, aarch64);
    }

    /** The C library's {@code send}, with a result like the others'. */
    public static long send(int descriptor, long address, long byteCount, int flags) {
        if (Thread.currentThread().isVirtual()) {
            return SENDTO.call(descriptor, address, byteCount, flags);
        }
        MemorySegment captured = CAPTURE.get();
        try {
            return outcome((long) SEND.invokeExact(captured, descriptor, address, byteCount, flags), captured);
        } catch (RuntimeException | Error unchecked) {
            throw unchecked;
        } catch (Throwable impossible) {
            throw new AssertionError(impossible);
        }
    }

    public long call(long a) {
        return call(a, 0, 0, 0, 0, 0);
    }

    public long call(long a, long b) {
        return call(a, b, 0, 0, 0, 0);
    }

    public long call(long a, long b, long c) {
        return call(a, b, c, 0, 0, 0);
    }

    public long call(long a, long b, long c, long d) {
        return call(a, b, c, d, 0, 0);
    }

    public long call(long a, long b, long c, long d, long e) {
        return call(a, b, c, d, e, 0);
    }

    public long call(long a, long b, long c, long d, long e, long f) {
        if (!Thread.currentThread().isVirtual()) {
            return invoke(CAPTURE.get(), a, b, c, d, e, f);
        }
        try (Scratch captured = new Scratch(CAPTURED.byteSize())) {
            return invoke(captured.memory, a, b, c, d, e, f);
        }
    }

    private long invoke(MemorySegment captured, long a, long b, long c, long d, long e, long f) {
        try {
            return outcome((long) SYSCALL.invokeExact(captured, number, a, b, c, d, e, f), captured);
        } catch (RuntimeException | Error unchecked) {
            throw unchecked;
        } catch (Throwable impossible) {
            throw new AssertionError(impossible);
        }
    }

    private static long outcome(long result, MemorySegment captured) {
        return result == -1 ? -captured.get(ValueLayout.JAVA_INT, ERRNO_OFFSET) : result;
    }
}
