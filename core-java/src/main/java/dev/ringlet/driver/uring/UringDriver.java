package dev.ringlet.driver.uring;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverSetup;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.driver.linux.FileStatus;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.net.ProtocolFamily;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Runs requests on one io_uring, which belongs to the thread that made it. */
public final class UringDriver implements Driver {
    // A cancel carries its target's ticket under this bit.
    private static final long CANCEL = Long.MIN_VALUE;
    private static final long CANCEL_RETRY_NANOS = 10_000_000;
    private static final long NOTIFICATION_GRACE_NANOS = 100_000_000;
    private static final int READS_PER_ENTER = 32;
    private static final int FIRST_FREE_DESCRIPTOR = 3;
    private static final int MAX_CHANGES = 32;
    private static final int MAX_LOOKUPS = 48;

    final DriverSetup setup;
    final ReceivePool receivePool;

    private final Map<Long, RequestQueue> changesByDevice = new HashMap<>();

    /** Calls on paths, which have workers of their own, so that writes to a disk that hangs cannot starve them. */
    final RequestQueue lookups = new RequestQueue(this, MAX_LOOKUPS);

    /** Reads of files. The kernel copies what is cached inside the loop's own call, so each call gets a bounded amount. */
    final RequestQueue copies = new RequestQueue(this, 2 * UringBytes.MAX_INLINE_BYTES);

    private final Set<Feature> features = EnumSet.noneOf(Feature.class);
    private final Ring ring;
    private final Waker waker;
    private final Mark mark;
    private final RequestTable requests = new RequestTable();
    private final UringFiles files = new UringFiles(this);
    // Tickets whose cancel missed, because the kernel had the target between two queues or was running it.
    private final Set<Long> missedCancels = new LinkedHashSet<>();
    private long cancelRetryAt;
    private long directCalls;
    private int requestCount;
    private @Nullable BufferRing bufferRing;
    private @Nullable FileSlots fileSlots;

    public UringDriver(DriverSetup setup, ReceivePool receivePool) throws IOException {
        this.setup = setup;
        this.receivePool = receivePool;
        features.addAll(UringSupport.get().features());
        features.removeAll(setup.options().disabled());
        ring = new Ring(setup.options(), features);
        long eventDescriptor = Syscall.EVENTFD2.call(0, Linux.EFD_CLOEXEC());
        if (eventDescriptor < 0) {
            ring.close();
        }
        waker = new Waker(ring, Errors.check(eventDescriptor, "eventfd", "for a loop"));
        mark = new Mark(this, ring, (int) eventDescriptor);
    }

    /** The queue for writes, syncs and the like, which wait for a disk on a kernel worker. Each disk has its own. */
    RequestQueue changesOn(long device) {
        return changesByDevice.computeIfAbsent(device, _ -> new RequestQueue(this, MAX_CHANGES));
    }

    boolean has(Feature feature) {
        return features.contains(feature);
    }

    /** Begins an entry, which {@link #submit} ends. */
    SubmissionQueue entry(int opcode, int descriptor) {
        return ring.submissions.begin(opcode, descriptor);
    }

    void submit(Request request, Step step) {
        ring.submissions.commit(enroll(request, step));
    }

    /** As {@link #submit}, for a socket's read, which may wait for its {@linkplain #enterWithFewReads turn}. */
    void submitPaced(Request request, Step step) {
        ring.submissions.hold(enroll(request, step));
    }

    private long enroll(Request request, Step step) {
        if (request.driverState != step) {
            request.driverState = step;
        }
        requestCount++;
        return requests.add(request);
    }

    /** Lets {@code replacement} take the remaining completions of a request, which may then end. */
    void redirectCompletions(Request request, Request replacement) {
        requests.replace(request.ticket, replacement);
    }

    void poll(Request request, int descriptor, int events, Step step) {
        entry(Linux.IORING_OP_POLL_ADD(), descriptor).callFlags(events);
        submit(request, step);
    }

    /** Runs {@code ready} when a write would not block, unless the request is cancelled first. */
    void whenWritable(Request request, int descriptor, Runnable ready) {
        poll(request, descriptor, Linux.POLLOUT(), new RoomWait(this, descriptor, ready));
    }

    /** Runs {@code ready} when a read would not block, unless the request is cancelled first. */
    void whenReadable(Request request, int descriptor, Runnable ready) {
        poll(request, descriptor, Linux.POLLIN(), (_, result, _) -> {
            if (result < 0) {
                Step.fail(request, result);
            } else {
                Step.proceed(request, ready);
            }
        });
    }

    /** Runs a direct system call as the request's step. A request may not end at once, so a no-op goes first. */
    void afterNop(Request request, Runnable step) {
        entry(Linux.IORING_OP_NOP(), -1);
        submit(request, (_, _, _) -> Step.proceed(request, step));
    }

    /** Returns null where the kernel has no buffer rings, or refuses the memory for one. */
    @Nullable
    BufferRing bufferRing() {
        if (bufferRing == null && has(Feature.BUFFER_RING)) {
            bufferRing = BufferRing.register(this, ring);
            if (bufferRing == null) {
                features.remove(Feature.BUFFER_RING);
            }
        }
        return bufferRing;
    }

    /** Returns null where registered files are off, or the kernel refuses a table. */
    @Nullable
    FileSlots fileSlots() {
        if (fileSlots == null && has(Feature.REGISTERED_FILES)) {
            fileSlots = FileSlots.register(ring);
            if (fileSlots == null) {
                features.remove(Feature.REGISTERED_FILES);
            }
        }
        return fileSlots;
    }

    @Override
    public boolean enterWithFewReads() {
        if (ring.submissions.heldCount() <= READS_PER_ENTER) {
            return false;
        }
        ring.submissions.release(READS_PER_ENTER);
        submitAndCollect(0);
        return true;
    }

    @Override
    public void enter(long timeoutNanos) {
        releaseReads();
        submitAndCollect(timeoutNanos);
    }

    void releaseReads() {
        ring.submissions.release(Integer.MAX_VALUE);
    }

    private void submitAndCollect(long timeoutNanos) {
        long timeout = missedCancels.isEmpty() ? timeoutNanos : retryCancels(timeoutNanos);
        timeout = copies.hasWaiting() ? 0 : timeout;
        if (timeout > 0) {
            waker.arm();
        } else if (requests.isEmpty() && ring.submissions.isEmpty()) {
            return;
        }
        ring.submitAndCollect(timeout);
        copies.refill();
    }

    private long retryCancels(long timeoutNanos) {
        missedCancels.removeIf(ticket -> !isCancelling(ticket));
        long now = System.nanoTime();
        if (now - cancelRetryAt >= 0) {
            missedCancels.forEach(ticket -> cancel(Objects.requireNonNull(requests.find(ticket))));
            missedCancels.clear();
            return 0;
        }
        return missedCancels.isEmpty() ? timeoutNanos : Math.min(timeoutNanos, cancelRetryAt - now);
    }

    @Override
    public void flush() {
        releaseReads();
        ring.submit();
    }

    @Override
    public boolean hasWork() {
        return !ring.submissions.isEmpty() || ring.submissions.heldCount() > 0 || !ring.completions.isEmpty();
    }

    /** A number that grows with each request that is submitted, and wraps. */
    int requestCount() {
        return requestCount;
    }

    @Override
    public void placeMark() {
        if (!requests.isEmpty()) {
            mark.place();
        }
    }

    @Override
    public boolean hasPassedMark() {
        return mark.hasPassed();
    }

    @Override
    public int reap(BooleanSupplier admit) {
        return ring.completions.drainTo(this, admit);
    }

    void completed(long userData, int result, int flags) {
        if (userData < 0) {
            completedOwn(userData, result);
            return;
        }
        Request request = Objects.requireNonNull(requests.find(userData), "a completion for no request");
        // The kernel may still complete the target after a cancel, so only the target's last completion frees the slot.
        if (!Step.hasMore(flags)) {
            requests.remove(userData);
        }
        Object step = Objects.requireNonNull(request.driverState);
        try {
            ((Step) step).completed(request, result, flags);
        } catch (RuntimeException | Error thrown) {
            if (request.driverState != step || requests.find(request.ticket) == request) {
                // The request goes on, and its next completion ends it.
                throw thrown;
            }
            request.onError(thrown);
        }
    }

    private void completedOwn(long userData, int result) {
        if (userData == Waker.USER_DATA) {
            waker.completed();
        } else if (result < 0 && isCancelling(userData & ~CANCEL)) {
            if (missedCancels.isEmpty()) {
                cancelRetryAt = System.nanoTime() + CANCEL_RETRY_NANOS;
            }
            missedCancels.add(userData & ~CANCEL);
        }
    }

    private boolean isCancelling(long ticket) {
        return requests.find(ticket) instanceof Request target && target.cancelling;
    }

    @Override
    public void wakeUp() {
        waker.wakeUp();
    }

    @Override
    public void cancel(Request request) {
        if (request.driverState instanceof Offload offload) {
            offload.cancel();
        } else if (request.driverState instanceof RequestQueue.Waiting waiting) {
            waiting.cancel();
        } else if (request.driverState instanceof Step step && step.isCancellable()) {
            // A cancel must not overtake its target.
            releaseReads();
            entry(Linux.IORING_OP_ASYNC_CANCEL(), -1).address(request.ticket).commit(request.ticket | CANCEL);
            step.cancelling(request);
        }
    }

    @Override
    public boolean isSubmitting() {
        return ring.isSubmitting();
    }

    @Override
    public long syscalls() {
        return ring.syscalls() + directCalls;
    }

    void countSyscall() {
        directCalls++;
    }

    @Override
    public void close() {
        // Teardown is asynchronous, so the read of the eventfd must end before its memory is freed.
        waker.wakeUp();
        while (waker.isArmed()) {
            ring.submitAndCollect(FOREVER);
            reap(() -> true);
        }
        // What is left are zero-copy sends that a stalled peer has not taken. Their memory is abandoned, not reused.
        long deadline = System.nanoTime() + NOTIFICATION_GRACE_NANOS;
        for (long left; !requests.isEmpty() && (left = deadline - System.nanoTime()) > 0; ) {
            ring.submitAndCollect(left);
            reap(() -> true);
        }
        if (!requests.isEmpty()) {
            ZeroCopySend.abandon(requests);
        }
        if (bufferRing != null) {
            bufferRing.close();
        }
        waker.close();
        ring.close();
    }

    @Override
    public StreamHandle openStream(ProtocolFamily family) throws IOException {
        return new UringStream(this, UringSocket.open(family, Linux.SOCK_STREAM()), family);
    }

    @Override
    public ListenerHandle openListener(ProtocolFamily family) throws IOException {
        return new UringListener(this, UringSocket.open(family, Linux.SOCK_STREAM()), family);
    }

    @Override
    public DatagramHandle openDatagram(ProtocolFamily family) throws IOException {
        return UringDatagram.open(this, family);
    }

    @Override
    public List<ByteHandle> openPipe() throws IOException {
        // Before Linux 6.4, a write to a blocking pipe sleeps on a kernel worker until all of it fits.
        int[] ends = UringConduit.pipe(Linux.O_NONBLOCK());
        return List.of(new UringPipe(this, ends[0]), new UringPipe(this, ends[1]));
    }

    @Override
    public ByteHandle openStandard(int descriptor) throws IOException {
        int copy = Errors.check(
                Syscall.FCNTL.call(descriptor, Linux.F_DUPFD_CLOEXEC(), FIRST_FREE_DESCRIPTOR),
                "open",
                "descriptor " + descriptor);
        FileStatus status = FileStatus.cached(copy);
        return status.isRegularFile()
                ? new RedirectedStream(this, copy)
                : new UringBytes(this, copy, status.isDevice());
    }

    @Override
    public @Nullable Conduit openConduit() {
        return has(Feature.SPLICE) ? UringConduit.open() : null;
    }

    @Override
    public FileCalls files() {
        return files;
    }

    @Override
    public void nop(Request request) {
        entry(Linux.IORING_OP_NOP(), -1);
        submit(request, Step.COUNT);
    }

    @Override
    public void awaitReady(Request request, int descriptor, boolean writable) {
        if (writable) {
            whenWritable(request, descriptor, () -> request.onCount(0));
        } else {
            whenReadable(request, descriptor, () -> request.onCount(0));
        }
    }

    @Override
    public void futexWait(Request request, long address, int expected) {
        futex(Linux.IORING_OP_FUTEX_WAIT(), address, expected);
        submit(request, (_, result, _) -> {
            Step.count(request, result == -Linux.EAGAIN() ? 0 : result == 0 ? 1 : result);
        });
    }

    @Override
    public void futexWake(Request request, long address, int maxWaiters) {
        futex(Linux.IORING_OP_FUTEX_WAKE(), address, maxWaiters);
        submit(request, Step.COUNT);
    }

    // The futex is not private, so that it also works in memory that another process maps.
    private void futex(int opcode, long address, int value) {
        if (!has(Feature.FUTEX)) {
            throw new UnsupportedOperationException("futex operations need the io_uring of Linux 6.7 or later");
        }
        entry(opcode, Linux.FUTEX_32())
                .address(address)
                .offset(Integer.toUnsignedLong(value))
                .thirdAddress(Integer.toUnsignedLong(Linux.FUTEX_BITSET_MATCH_ANY()));
    }
}
