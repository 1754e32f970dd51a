package dev.ringlet.loop.op;

import dev.ringlet.driver.Handle;
import dev.ringlet.driver.SocketHandle;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Counters;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopResource;
import java.io.IOException;
import java.net.SocketException;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * A descriptor and the operations that are pending on it. One that is being opened, or serves a call such as {@code stat}, has no descriptor. It belongs to one loop at a time, and
 * its methods to that loop's thread unless they say otherwise.
 *
 * <p>Closing a descriptor cancels nothing in the kernel, and a queued entry holds only its number. So {@link Closer} and {@link Relocation}
 * both take every request back from the driver first.
 */
public final class Resource extends DescriptorUsers implements LoopResource {
    private static final int MAX_CALLS_UNJOINED = 4;

    enum State {
        /** No operation has reached a loop yet. */
        NEW,
        /** Its caller has opened it, and nothing has needed the loop yet. */
        UNJOINED,
        OPEN,
        /** Operations are parked, ready for a move. */
        SUSPENDED,
        /** {@link #loop} is the new one, which has yet to take it in. */
        ARRIVING,
        CLOSING,
        CLOSED
    }

    volatile Loop loop;
    volatile State state = State.NEW;
    /** Whether a receive waits at the limit on buffer memory, instead of failing. */
    volatile boolean waitsForMemory;

    /** What arrived before its caller asked. */
    @Nullable
    Feed<?> feed;

    // Made on first use, since most resources never move.
    volatile @Nullable Relocation relocation;
    final Closer closer = new Closer(this);

    /** The operations on their way to the loop, the oldest first, if they are to start in the order of their calls. */
    @Nullable
    Queue<IoOperation<?>> arrivals;

    /** How many operations have been submitted and not ended, if a thread that blocks may write by itself when there are none. */
    @Nullable
    AtomicInteger unfinishedCalls;

    private Object subject;
    private @Nullable Handle handle;
    private volatile boolean closeRequested;
    // Whether a task is on its way to the loop of a resource that has not joined it.
    private volatile boolean isJoining;
    private @Nullable SocketException readFailure;
    private byte callsUnjoined;
    private boolean isSocket;
    private boolean isConnection;
    // Those of the loop that counts it as an open connection.
    private @Nullable Counters countedIn;

    /** Any thread. {@code subject} is the address or path that errors name. */
    public Resource(Loop loop, Object subject) {
        this.loop = loop;
        this.subject = Objects.requireNonNull(subject);
    }

    /** Any thread. */
    public Loop loop() {
        return loop.live();
    }

    public Object subject() {
        return subject;
    }

    /** Any thread, once the operation that opened the resource has completed. */
    public Handle handle() {
        return Objects.requireNonNull(handle);
    }

    /** From now on, a receive waits at the limit on buffer memory. Any thread. */
    public void waitForMemory() {
        waitsForMemory = true;
    }

    /**
     * Has operations start in the order of their calls, whichever threads make them. Otherwise a call on the loop overtakes
     * one that another thread has posted. Call it before any other thread can submit.
     */
    public void keepCallOrder() {
        arrivals = new ConcurrentLinkedQueue<>();
    }

    /** Lets a thread that blocks write by itself. Call it before any other thread can submit. */
    public void allowBlockingWrites() {
        unfinishedCalls = new AtomicInteger();
    }

    /**
     * Counts a call on the loop, and tells whether to make it as another thread would. That saves a file that is opened, read
     * and closed a fifth of its cost. One that is read on and on joins the loop, which reads in batches.
     */
    boolean staysUnjoined() {
        return state == State.UNJOINED && callsUnjoined++ < MAX_CALLS_UNJOINED;
    }

    /** Whether an operation that started now would overtake one that it has to follow. */
    boolean hasEarlierCalls() {
        return arrivals != null && (isResuming || !arrivals.isEmpty());
    }

    public boolean hasHandle() {
        return handle != null;
    }

    /** Takes over a descriptor of this loop's driver. Returns false, having closed it, if the loop is closing. */
    public boolean adopt(Handle opened) {
        handle = opened;
        isSocket = opened instanceof SocketHandle;
        if (state == State.NEW && !admit()) {
            abandon();
        }
        return state != State.CLOSED;
    }

    /**
     * Takes over a descriptor that the calling thread has opened, and leaves the loop alone until something needs it.
     * Returns false, having closed the descriptor, if the loop is closing or retiring. Any thread.
     */
    public boolean adoptOffLoop(Handle opened) {
        handle = opened;
        state = State.UNJOINED;
        return loop.lifecycle().addUnjoined(this) || !closeUnjoined();
    }

    /** Closes on the calling thread, unless the loop or another thread has a use for the descriptor. Any thread. */
    private synchronized boolean closeUnjoined() {
        if (state != State.UNJOINED || isJoining || isInUse()) {
            return false;
        }
        loop.lifecycle().removeUnjoined(this);
        abandon();
        return true;
    }

    // The lock keeps the descriptor open while it is asked.
    private synchronized boolean closeUnjoinedIfQuick() {
        return state == State.UNJOINED && handle().closesAtOnce() && closeUnjoined();
    }

    @Override
    public synchronized void joinLoop() {
        if (state == State.UNJOINED) {
            loop.lifecycle().removeUnjoined(this);
            join();
        }
    }

    /** Runs an action once the resource has closed, for whatever reason. Any thread. */
    public void whenClosed(Runnable action) {
        closer.whenClosed(action);
    }

    /** Closes the resource, with a warning, if {@code owner} becomes unreachable first. */
    public void closeWhenDropped(Object owner, Object description) {
        subject = description;
        closer.closeWhenDropped(owner);
    }

    /** Any thread. */
    @Override
    public boolean isOpen() {
        State now = state;
        return !closeRequested && now != State.CLOSING && now != State.CLOSED;
    }

    /** Takes the one feed, which any thread may make, even after the close. */
    synchronized void install(Feed<?> made) {
        feed = made;
        if (state == State.CLOSED) {
            made.discardAll();
        }
    }

    /** Whether the calling thread is the loop's. Any thread. */
    private boolean isOnLoop() {
        Loop current = loop;
        Loop live = current.live();
        return live.inLoop() && (live == current || takeOverOn(live));
    }

    // A loop that retires moves only its resources. Its successor takes over the others when it meets them.
    private synchronized boolean takeOverOn(Loop next) {
        if (loop.live() != next || (state != State.NEW && state != State.ARRIVING && state != State.CLOSED)) {
            return false;
        }
        loop = next;
        return true;
    }

    /**
     * Runs a task on the loop, at once if this is its thread. Returns false if it has terminated, and so will not touch
     * the resource again. Any thread.
     */
    public boolean execute(Runnable task) {
        if (state == State.UNJOINED) {
            isJoining = true;
        }
        while (!isOnLoop()) {
            Loop current = loop;
            Hop hop = new Hop(this, task);
            if (current.post(hop) || current.live().lifecycle().runAtEnd(hop)) {
                return true;
            } else if (current == loop) {
                return false;
            }
        }
        if (state == State.ARRIVING) {
            relocation().moveIn();
        } else if (state == State.UNJOINED) {
            joinLoop();
        }
        task.run();
        return true;
    }

    /** Runs a task on the loop, after the task that is running. If the loop has terminated, it runs here. Any thread. */
    public void executeLater(Runnable task) {
        Hop hop = new Hop(this, task);
        if (!loop.post(hop)) {
            hop.run();
        }
    }

    /** A task that follows the resource, should that move while the task is queued. */
    private record Hop(Resource resource, Runnable task) implements Runnable {
        @Override
        public void run() {
            if (!resource.execute(task)) {
                task.run();
            }
        }
    }

    /** Gets ready for an operation, and returns false if the resource is closed. */
    boolean admit() {
        if (state == State.NEW) {
            if (loop.isClosing()) {
                state = State.CLOSED;
            } else {
                join();
            }
        }
        return state != State.CLOSING && state != State.CLOSED;
    }

    /** From now until its close, it is one of the open connections of its loop. */
    public void countAsConnection() {
        isConnection = true;
        if (countedIn == null) {
            countedIn = loop.counters;
            countedIn.openConnections++;
        }
    }

    /** Any thread. Of a stream, only the one that is reading it. */
    public void countRead(int byteCount) {
        if (isSocket) {
            loop.countRead(byteCount);
        }
        if (readFailure != null && byteCount > 0) {
            readFailure = null;
        }
    }

    /** Call when the driver has failed a read. */
    void readFailed(IOException failure) {
        if (failure instanceof SocketException broken
                && handle instanceof StreamHandle
                && BufferLimitException.in(failure) == null) {
            readFailure = broken;
        }
    }

    /** Call at the end of the stream. The kernel reports a reset once, perhaps to a cancelled call, and then a clean end. */
    void checkEndIsClean() throws SocketException {
        if (readFailure != null) {
            throw new SocketException(readFailure.getMessage());
        }
    }

    /** Any thread. */
    public void countWritten(int byteCount) {
        if (isSocket) {
            loop.countWritten(byteCount);
        }
    }

    void leave() {
        loop.lifecycle().remove(this);
        if (countedIn != null) {
            countedIn.openConnections--;
            countedIn = null;
        }
    }

    void join() {
        loop.lifecycle().add(this);
        if (isConnection) {
            countAsConnection();
        }
        state = loop.lifecycle().isRetiring() ? State.SUSPENDED : State.OPEN;
    }

    /** Any thread. */
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        Objects.requireNonNull(completion, "completion");
        closeRequested = true;
        if (state == State.UNJOINED && closeUnjoinedIfQuick()) {
            Completion.<@Nullable Void>deliver(completion, null, null);
        } else {
            closer.submit(completion);
        }
        return Operation.<@Nullable Void>finished();
    }

    /** Closes through the public object. Off a loop it also waits, for a few seconds at most, so that the address or path is free. Any thread. */
    public void closeAndWait(AsyncCloseable owner) {
        closer.closeAndWait(owner);
    }

    /** As {@link #closeAndWait}, but off a loop it returns only once the resource has closed well, and throws otherwise. */
    public void closeOrThrow(AsyncCloseable owner) {
        closer.closeOrThrow(owner);
    }

    @Override
    public void beginClose() {
        closer.begin();
    }

    /** Hands the resource to another loop. Its pending operations carry on there. Any thread. */
    public Operation<@Nullable Void> submitMove(Loop target, Completion<@Nullable Void> completion) {
        relocation().submit(target, completion);
        return Operation.<@Nullable Void>finished();
    }

    private synchronized Relocation relocation() {
        Relocation made = relocation;
        if (made == null) {
            made = new Relocation(this);
            relocation = made;
        }
        return made;
    }

    @Override
    public void suspend() {
        if (state == State.OPEN) {
            state = State.SUSPENDED;
            interruptAll();
        }
        proceedSoon();
    }

    @Override
    public boolean isQuiet() {
        return state == State.SUSPENDED
                ? inDriver == 0
                : state == State.CLOSING && closer.awaitsOnlyOutsideOperations();
    }

    /** Continues a close or move in a task of its own, so that it does not end in the middle of a caller's step. Any thread. */
    void proceedSoon() {
        Loop here = loop;
        here.post(() -> {
            if (loop != here || !here.inLoop()) {
                return;
            } else if (state == State.CLOSING) {
                closer.proceed();
            } else if (state == State.SUSPENDED && isQuiet()) {
                relocation().departIfAsked();
            }
        });
    }

    @Override
    public void moveTo(@Nullable Loop successor) {
        if (successor == null) {
            moveCount(loop, -1);
            closer.closeWithoutLoop();
        } else {
            relocation().moveOut(successor);
        }
    }

    @Override
    public void arrive() {
        relocation().arrive();
    }

    /** Closes at once, when nothing is pending. */
    public void abandon() {
        closer.abandon();
    }
}
