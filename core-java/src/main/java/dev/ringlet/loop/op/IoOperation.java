package dev.ringlet.loop.op;

import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Request;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Claim;
import dev.ringlet.io.internal.LoopBound;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.io.internal.TimerSource;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopTimer;
import java.io.IOException;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * The life of one operation: the hop to its resource's loop, cancellation, closing, moving, and exactly one completion.
 * A subclass says what to ask of the driver and what the answer means.
 *
 * <p>Any thread may submit and {@link #cancel}. All else but an {@link #attempt} runs on the loop.
 *
 * @param <T> the result
 */
public abstract class IoOperation<T extends @Nullable Object> extends Request
        implements Operation<T>, TimerSource, LoopBound {
    private static final long RETRY_NANOS = 1_000_000_000;
    private static final long FIRST_BACKOFF_NANOS = 1_000_000;
    private static final int MAX_BACKOFF_DOUBLINGS = 6;

    private enum Phase {
        /** Not started, or over. */
        IDLE,
        /** Between two steps. */
        READY,
        IN_DRIVER,
        /** Waits for something other than the driver. */
        WAITING,
        /** Waits at a {@link Gate}. */
        QUEUED,
        /** Waits for its timer, to ask the driver again. */
        BACKING_OFF,
        /** Waits for its resource to arrive at another loop. */
        PARKED
    }

    protected final Resource resource;
    protected final Completion<T> completion;

    @Nullable
    IoOperation<?> older;

    @Nullable
    IoOperation<?> newer;
    /** Whether it works ahead of any caller. */
    boolean background;

    /** Whether the request of another operation does its work, so that it cannot leave its gate's queue now. */
    boolean isCarried;

    // For its gate.
    boolean isInsideGate;
    boolean entersAlone;
    private @Nullable Gate gate;

    // Keeps the public object reachable, so that the cleaner does not close it under a pending operation.
    @SuppressWarnings("unused")
    private final @Nullable Object owner;

    private volatile boolean cancelRequested;
    // Whether it is among its resource's unfinished calls.
    private boolean isCounted;
    private Phase phase = Phase.IDLE;
    private @Nullable LoopTimer retry;
    private byte backoffDoublings;

    protected IoOperation(Resource resource, @Nullable Object owner, Completion<T> completion) {
        this.resource = resource;
        this.owner = owner;
        this.completion = Objects.requireNonNull(completion, "completion");
    }

    /**
     * Takes the next step. It is called again after {@link #proceed}, and after a move took the request back.
     *
     * @return true if the driver now holds the request; false after {@link #succeed} or {@link #await}
     */
    protected abstract boolean issue() throws IOException;

    /**
     * Does the work on the caller's thread, with calls that never wait, for {@link #attemptOrSubmit}. It may touch
     * nothing that belongs to the loop.
     *
     * @return the result, or null to leave what remains to the loop
     */
    protected @Nullable T attempt() throws IOException {
        return null;
    }

    /** The driver counted. */
    protected void counted(int count) throws IOException {
        throw new IllegalStateException(name() + " cannot end with a count");
    }

    /** The driver delivered an object, and has more if the flag is set. */
    protected void delivered(Object value, boolean more) throws IOException {
        super.onValue(value, more);
    }

    /** The driver reported a failure. */
    protected void failed(IOException failure) {
        fail(failure);
    }

    /** The driver had no buffer to receive into. */
    protected void starved() {
        super.onStarved();
    }

    /** The driver has ended the request without a count or an object. */
    protected void leftDriverEmptyHanded() {}

    /** As {@link #giveBack}, for a result of {@link #handOver}, while the operation still holds its buffers. */
    protected void takeBack(T result) {
        giveBack(result);
    }

    /** Whether it may run beside the operations that are inside its gate. */
    boolean mayJoin(List<IoOperation<?>> inside) {
        return false;
    }

    /** Stops a wait that a cancel, close or move ends. Returns false if it must go on until it ends by itself. */
    protected boolean stopWaiting() {
        return true;
    }

    /** Lets go of what the operation holds, just before its completion. */
    protected void ended(@Nullable Throwable failure) {}

    /** The result that carries an I/O failure, or null if the operation itself is to fail. */
    protected @Nullable T resultOf(IOException failure) {
        return null;
    }

    /** Why the operation could not start. */
    protected Exception refusal() {
        return new ClosedChannelException();
    }

    @Override
    public Object subject() {
        return resource.subject();
    }

    public final Operation<T> submit() {
        if (resource.unfinishedCalls instanceof AtomicInteger calls) {
            calls.incrementAndGet();
            isCounted = true;
        }
        if (resource.loop.inLoop() && resource.state == Resource.State.OPEN && !resource.hasEarlierCalls()) {
            start();
        } else if (resource.arrivals instanceof Queue<IoOperation<?>> arrivals) {
            submitBehind(arrivals);
        } else if (!resource.execute(this::admit)) {
            fail(refusal());
        }
        return this;
    }

    /** As {@link #submit}, but a caller who is not on the resource's loop first makes an {@link #attempt} itself. */
    public final Operation<T> attemptOrSubmit() {
        Loop loop = resource.loop;
        return loop.allowsCallerIo && (!loop.inLoop() || resource.staysUnjoined()) && endsOnCaller() ? this : submit();
    }

    /** Makes an {@link #attempt} on this thread, whichever it is, and tells whether that has ended the operation. */
    protected final boolean endsOnCaller() {
        if (!resource.beginUse()) {
            return false;
        }
        T result = null;
        Throwable failure = null;
        try {
            result = attempt();
        } catch (Throwable e) {
            failure = e;
        }
        resource.endUse();
        if (failure != null) {
            fail(failure);
        } else if (result != null) {
            succeed(result);
        }
        return failure != null || result != null;
    }

    // Each call brings one task, and each task admits the oldest operation, so the order of the tasks does not matter.
    private void submitBehind(Queue<IoOperation<?>> arrivals) {
        Runnable admitOldest = () -> arrivals.remove().admit();
        arrivals.add(this);
        if (resource.loop.inLoop() && resource.isResuming) {
            resource.executeLater(admitOldest);
        } else if (!resource.execute(admitOldest)) {
            admitOldest.run();
        }
    }

    private void admit() {
        if (resource.loop.inLoop() && resource.admit()) {
            start();
        } else {
            fail(refusal());
        }
    }

    private void start() {
        resource.addPending(this, resource.loop);
        proceed();
    }

    /** Takes the next step, unless the operation was cancelled or its resource is closing or moving. */
    protected final void proceed() {
        phase = Phase.READY;
        Resource.State state = resource.state;
        if (cancelRequested) {
            fail(new Cancelled(this));
        } else if (state == Resource.State.OPEN) {
            tryIssue();
        } else if (state == Resource.State.SUSPENDED) {
            phase = Phase.PARKED;
            resource.proceedSoon();
        } else {
            fail(new AsynchronousCloseException());
        }
    }

    private void tryIssue() {
        try {
            if (!issue()) {
                return;
            }
        } catch (Throwable e) {
            stepThrew(e);
            return;
        }
        phase = Phase.IN_DRIVER;
        resource.inDriver++;
        resource.loop.submitted();
    }

    /** Whatever a step throws ends the operation. A completion never throws through a step. */
    private void stepThrew(Throwable thrown) {
        boolean poolIsFull = thrown instanceof RejectedExecutionException && !(this instanceof OutsideOperation);
        fail(poolIsFull ? Failures.general(name(), subject(), thrown.getMessage()) : thrown);
    }

    /**
     * Takes a place in a gate, which it keeps until it ends. Otherwise it waits its turn, and returns false for {@link
     * #issue} to return.
     *
     * @param alone whether no other operation may be inside with it
     */
    protected final boolean enter(Gate wanted, boolean alone) {
        if (gate == null) {
            gate = wanted;
            entersAlone = alone;
            wanted.enter(this);
        }
        if (!isInsideGate) {
            phase = Phase.QUEUED;
        }
        return isInsideGate;
    }

    protected final void leaveGate() {
        if (gate instanceof Gate left) {
            gate = null;
            left.leave(this);
        }
    }

    /** Waits until {@link #proceed} or the end of the operation. Returns false, for {@link #issue} to return. */
    protected final boolean await() {
        phase = Phase.WAITING;
        return false;
    }

    @Override
    public final void cancel() {
        cancelRequested = true;
        resource.execute(() -> {
            if (resource.loop.inLoop()) {
                interrupt();
            }
        });
    }

    /** Whether the operation has been cancelled or its resource is closing, as opposed to moving. */
    protected final boolean isEnding() {
        return cancelRequested || !resource.isOpen();
    }

    protected final boolean wasCancelled() {
        return cancelRequested;
    }

    /** Gets the operation out of what it waits for, so that {@link #proceed} can decide its fate. */
    final void interrupt() {
        if (phase == Phase.IN_DRIVER && !cancelling) {
            cancelling = true;
            resource.loop.driver().cancel(this);
        } else if (phase == Phase.BACKING_OFF) {
            cancelRetry();
            proceed();
        } else if (phase == Phase.PARKED
                || (phase == Phase.QUEUED && isEnding() && !isCarried)
                || (phase == Phase.WAITING && stopWaiting())) {
            proceed();
        }
    }

    /** Takes the request back from the driver, if that has it, so that {@link #issue} is called again. */
    public final void reissue() {
        if (phase == Phase.IN_DRIVER) {
            interrupt();
        }
    }

    final void resumeIfParked() {
        if (phase == Phase.PARKED) {
            proceed();
        }
    }

    @Override
    public final void onCount(int count) {
        leaveDriver();
        try {
            counted(count);
        } catch (Throwable e) {
            stepThrew(e);
        }
    }

    @Override
    public final void onValue(Object value, boolean more) {
        if (more) {
            resource.loop.refillBudget();
        } else {
            leaveDriver();
        }
        try {
            delivered(value, more);
        } catch (Throwable e) {
            if (more) {
                // The driver still holds the request.
                resource.loop.report(e);
            } else {
                stepThrew(e);
            }
        }
    }

    @Override
    public final void onFailure(IOException failure) {
        leaveDriver();
        try {
            leftDriverEmptyHanded();
            failed(failure);
        } catch (Throwable e) {
            stepThrew(e);
        }
    }

    @Override
    public final void onError(Throwable thrown) {
        if (phase != Phase.IN_DRIVER) {
            resource.loop.report(thrown);
            return;
        }
        leaveDriver();
        leftDriverEmptyHanded();
        stepThrew(thrown);
    }

    @Override
    public final void onPeerBusy() {
        leaveDriver();
        backOff();
    }

    /** Proceeds after a pause, which grows with each call. */
    protected final void backOff() {
        if (cancelRequested || resource.state != Resource.State.OPEN) {
            proceed();
            return;
        }
        phase = Phase.BACKING_OFF;
        retry = LoopTimer.after(resource.loop, FIRST_BACKOFF_NANOS << backoffDoublings, this::interrupt, () -> {});
        backoffDoublings = (byte) Math.min(backoffDoublings + 1, MAX_BACKOFF_DOUBLINGS);
    }

    @Override
    public final void onCancelled() {
        leaveDriver();
        leftDriverEmptyHanded();
        proceed();
    }

    @Override
    public final void onRetry() {
        onCancelled();
    }

    // The kernel reports room only when a third of the send buffer is free, which can be a megabyte. Without another
    // try, a peer that reads slowly would look like one that has stopped.
    @Override
    public final void onBlocked() {
        if (retry == null) {
            retry = LoopTimer.after(resource.loop, RETRY_NANOS, this::interrupt, () -> {});
        }
    }

    @Override
    public final void onStarved() {
        leaveDriver();
        if (cancelRequested || resource.state != Resource.State.OPEN) {
            proceed();
        } else {
            starved();
        }
    }

    private void leaveDriver() {
        phase = Phase.READY;
        cancelling = false;
        cancelRetry();
        resource.inDriver--;
        resource.loop.refillBudget();
    }

    private void cancelRetry() {
        if (retry != null) {
            retry.cancelTimer();
            retry = null;
        }
    }

    /** Ends the operation. Returns false, for {@link #issue} to return. */
    protected final boolean succeed(@Nullable T result) {
        finish(result, null, false);
        return false;
    }

    /**
     * As {@link #succeed}, for a result that the resource's next call must get first if this one's caller has left. That is
     * decided as the completion runs, and until then the operation keeps later calls out. One that was never
     * submitted may do this on its caller's thread.
     */
    protected final boolean handOver(T result) {
        if (!resource.loop.inLoop()) {
            Completion.<T>deliver((_, _) -> offer(result), result, null);
        } else if (resource.loop.spendBudget()) {
            offer(result);
        } else {
            resource.executeLater(() -> offer(result));
        }
        return false;
    }

    private void offer(T result) {
        if (Claim.succeeds(completion)) {
            finish(result, null, true);
            return;
        }
        try {
            takeBack(result);
        } catch (Throwable e) {
            resource.loop.report(e);
        }
        fail(new Cancelled(this));
    }

    protected final void fail(Throwable failure) {
        T carrier = failure instanceof IOException io ? resultOf(io) : null;
        finish(carrier, carrier == null ? failure : null, false);
    }

    // From ended() on, another thread may reuse this object, so nothing of its state is touched afterwards.
    private void finish(@Nullable T result, @Nullable Throwable failure, boolean isClaimed) {
        Loop loop = resource.loop;
        if (phase != Phase.IDLE) {
            phase = Phase.IDLE;
            resource.removePending(this, loop);
            if (resource.state != Resource.State.OPEN) {
                resource.proceedSoon();
            }
        }
        if (isCounted) {
            isCounted = false;
            Objects.requireNonNull(resource.unfinishedCalls).decrementAndGet();
        }
        try {
            leaveGate();
            ended(failure);
        } catch (Throwable e) {
            loop.report(e);
        }
        try {
            if (isClaimed || (loop.inLoop() && loop.spendBudget())) {
                completion.complete(result, failure);
            } else {
                Completion.deliver(completion, result, failure);
            }
        } catch (Throwable e) {
            loop.report(e);
        }
    }

    @Override
    public final LoopContext home() {
        return resource.loop;
    }

    @Override
    public final Runnable after(long delayNanos, Runnable action) {
        return OperationTimer.after(resource, delayNanos, action)::disarm;
    }

    @Override
    public final String toString() {
        return name() + " " + subject();
    }

    /** It has no stack trace, which would only show the loop, and cancels are routine. */
    private static final class Cancelled extends CancellationException {
        private static final long serialVersionUID = 1L;

        Cancelled(IoOperation<?> operation) {
            super(operation.name() + " was cancelled");
        }

        @Override
        public synchronized Throwable fillInStackTrace() {
            return this;
        }
    }
}
