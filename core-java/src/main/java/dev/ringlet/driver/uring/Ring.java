package dev.ringlet.driver.uring;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverOptions;
import dev.ringlet.driver.Feature;
import dev.ringlet.sys.Memory;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.__kernel_timespec;
import dev.ringlet.sys.generated.io_cqring_offsets;
import dev.ringlet.sys.generated.io_sqring_offsets;
import dev.ringlet.sys.generated.io_uring_cqe;
import dev.ringlet.sys.generated.io_uring_getevents_arg;
import dev.ringlet.sys.generated.io_uring_params;
import dev.ringlet.sys.generated.io_uring_rsrc_update;
import dev.ringlet.sys.generated.io_uring_sqe;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** One io_uring: its descriptor, its mapped queues, and the {@code enter} and {@code register} calls. */
final class Ring {
    // More than the driver lets one file, the changes on two disks, and the calls on paths have together. The kernel
    // starts a worker only while the others sleep.
    private static final int MAX_FILE_WORKERS = 320;
    private static final int MAX_OTHER_WORKERS = 32;
    private static final long POLLER_PAUSE_NANOS = 50_000;
    private static final long NANOS_PER_SECOND = 1_000_000_000;
    private static final long SECONDS_OFFSET = __kernel_timespec.tv_sec$offset();
    private static final long NANOS_OFFSET = __kernel_timespec.tv_nsec$offset();

    final SubmissionQueue submissions;
    final CompletionQueue completions;

    private final Arena arena = Arena.ofConfined();
    private final MemorySegment waitArgument = io_uring_getevents_arg.allocate(arena);
    private final long timeout = __kernel_timespec.allocate(arena).address();
    private final MemorySegment registration = io_uring_rsrc_update.allocate(arena);
    private final List<MemorySegment> mappings = new ArrayList<>();
    private final boolean kernelPolling;
    private final long flagsAddress;
    private int descriptor = -1;
    // The descriptor, or the index of its registration.
    private int enterTarget;
    private int enterFlags;
    private long syscalls;

    Ring(DriverOptions options, Set<Feature> features) throws IOException {
        kernelPolling = options.kernelPolling();
        try {
            MemorySegment params = io_uring_params.allocate(arena);
            descriptor = RingSetup.open(params, options, features);
            MemorySegment sq = io_uring_params.sq_off(params);
            MemorySegment cq = io_uring_params.cq_off(params);
            int entries = io_uring_params.sq_entries(params);
            // Since 5.4 one mapping holds both rings.
            long rings = map(
                    Math.max(
                            io_sqring_offsets.array(sq) + (long) entries * Integer.BYTES,
                            io_cqring_offsets.cqes(cq) + io_uring_params.cq_entries(params) * io_uring_cqe.sizeof()),
                    Linux.IORING_OFF_SQ_RING());
            long slots = map(entries * io_uring_sqe.sizeof(), Linux.IORING_OFF_SQES());
            if (!features.contains(Feature.NO_SQARRAY)) {
                for (int slot = 0; slot < entries; slot++) {
                    Memory.putInt(rings + io_sqring_offsets.array(sq) + (long) slot * Integer.BYTES, slot);
                }
            }
            flagsAddress = rings + io_sqring_offsets.flags(sq);
            submissions = new SubmissionQueue(
                    rings + io_sqring_offsets.head(sq), rings + io_sqring_offsets.tail(sq), slots, entries);
            completions = new CompletionQueue(
                    rings + io_cqring_offsets.head(cq),
                    rings + io_cqring_offsets.tail(cq),
                    rings + io_cqring_offsets.cqes(cq),
                    io_uring_params.cq_entries(params));
        } catch (IOException e) {
            release();
            throw e;
        }
        io_uring_getevents_arg.ts(waitArgument, timeout);
        enterTarget = descriptor;
        enterFlags = features.contains(Feature.NO_IOWAIT) ? Linux.IORING_ENTER_NO_IOWAIT() : 0;
        register(
                Linux.IORING_REGISTER_IOWQ_MAX_WORKERS(),
                arena.allocateFrom(ValueLayout.JAVA_INT, MAX_FILE_WORKERS, MAX_OTHER_WORKERS),
                2);
        if (features.contains(Feature.REGISTERED_RING)) {
            registerDescriptor();
        }
    }

    private long map(long byteCount, long offset) throws IOException {
        int access = Linux.PROT_READ() | Linux.PROT_WRITE();
        long address =
                Syscall.MMAP.call(0, byteCount, access, Linux.MAP_SHARED() | Linux.MAP_POPULATE(), descriptor, offset);
        Errors.check(address, "mmap", "the io_uring");
        mappings.add(MemorySegment.ofAddress(address).reinterpret(byteCount));
        return address;
    }

    // A thread may register 16 rings. Beyond that the plain descriptor serves.
    private void registerDescriptor() {
        io_uring_rsrc_update.offset(registration, -1);
        io_uring_rsrc_update.data(registration, descriptor);
        if (register(Linux.IORING_REGISTER_RING_FDS(), registration, 1) == 1) {
            enterTarget = io_uring_rsrc_update.offset(registration);
            enterFlags |= Linux.IORING_ENTER_REGISTERED_RING();
        }
    }

    long register(int opcode, MemorySegment argument, int count) {
        return Syscall.IO_URING_REGISTER.call(descriptor, opcode, argument.address(), count);
    }

    /** Submits everything, runs the kernel's deferred work, and waits for one completion at most this long. */
    void submitAndCollect(long timeoutNanos) {
        submitBacklog();
        boolean backlog = submissions.hasBacklog();
        // No completion tells when the polling thread has made room, and spinning would keep it off this processor.
        long waitNanos = backlog ? Math.min(timeoutNanos, kernelPolling ? POLLER_PAUSE_NANOS : 0) : timeoutNanos;
        boolean wait = waitNanos > 0 && completions.isEmpty();
        if (kernelPolling && !wait && (Memory.getIntAcquire(flagsAddress) & Linux.IORING_SQ_CQ_OVERFLOW()) == 0) {
            submit();
        } else if (wait && waitNanos != Driver.FOREVER) {
            Memory.putLong(timeout + SECONDS_OFFSET, waitNanos / NANOS_PER_SECOND);
            Memory.putLong(timeout + NANOS_OFFSET, waitNanos % NANOS_PER_SECOND);
            int flags = Linux.IORING_ENTER_GETEVENTS() | Linux.IORING_ENTER_EXT_ARG();
            enter(submissions.publish(), 1, flags, waitArgument.address(), waitArgument.byteSize());
        } else {
            // GETEVENTS even without waiting: only then does the kernel run deferred work and empty its overflow list.
            enter(submissions.publish(), wait ? 1 : 0, Linux.IORING_ENTER_GETEVENTS(), 0, 0);
        }
    }

    /** Submits what is in the ring, and returns whether the kernel took any of it. */
    boolean submit() {
        int queued = submissions.publish();
        if (queued == 0) {
            return false;
        } else if (kernelPolling && !pollerSleeps()) {
            return false;
        }
        return enter(queued, 0, 0, 0, 0) > 0 && !kernelPolling;
    }

    private void submitBacklog() {
        while (submissions.hasBacklog() && submit()) {
            // Each round moves more of the backlog into the ring.
        }
    }

    private boolean pollerSleeps() {
        // The new tail must be visible before the flag is read, or the poller may fall asleep unseen.
        VarHandle.fullFence();
        return (Memory.getIntAcquire(flagsAddress) & Linux.IORING_SQ_NEED_WAKEUP()) != 0;
    }

    private long enter(int toSubmit, int toComplete, int flags, long argument, long argumentBytes) {
        int wake = kernelPolling && toSubmit > 0 && pollerSleeps() ? Linux.IORING_ENTER_SQ_WAKEUP() : 0;
        syscalls++;
        long result = Syscall.IO_URING_ENTER.call(
                enterTarget, toSubmit, toComplete, flags | wake | enterFlags, argument, argumentBytes);
        // The first two are wake-ups. The others ask us to reap and come back, and the entries stay queued.
        if (result < 0
                && result != -Linux.ETIME()
                && result != -Linux.EINTR()
                && result != -Linux.EBUSY()
                && result != -Linux.EAGAIN()) {
            throw new UncheckedIOException(Errors.of((int) -result, "io_uring_enter", "on ring " + descriptor));
        }
        return result;
    }

    /** Any thread. */
    synchronized boolean isSubmitting() {
        return !mappings.isEmpty() && submissions.isBeingTaken();
    }

    long syscalls() {
        return syscalls;
    }

    void close() {
        if ((enterFlags & Linux.IORING_ENTER_REGISTERED_RING()) != 0) {
            io_uring_rsrc_update.data(registration, 0);
            register(Linux.IORING_UNREGISTER_RING_FDS(), registration, 1);
        }
        release();
    }

    private synchronized void release() {
        mappings.forEach(mapping -> Syscall.MUNMAP.call(mapping.address(), mapping.byteSize()));
        mappings.clear();
        if (descriptor >= 0) {
            Syscall.CLOSE.call(descriptor);
        }
        arena.close();
    }
}
