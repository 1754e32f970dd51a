package dev.ringlet.loop;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.threads.BlockingPool;
import dev.ringlet.threads.CallQueue;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The loops of one runtime that take new work, and what they share. Thread-safe. */
public final class LoopGroup {
    /** From a {@code RingRuntime} to its group. */
    public static final Unwrap<LoopGroup> ACCESSOR = new Unwrap<>();

    /** From a {@code BlockingExecutor} to its queue. */
    public static final Unwrap<CallQueue> EXECUTOR_ACCESSOR = new Unwrap<>();

    private static final long ORIGIN_NANOS = System.nanoTime();

    /** A server that spans the loops. */
    public interface Service {
        void loopAdded(Loop loop);

        /** Takes no new work, and closes once the present work is done or the time is up. */
        CompletableFuture<?> drain(Duration grace);

        /** The loops are about to close, and still take tasks. */
        void runtimeClosing();
    }

    /** Makes threads for a group. */
    public interface Host {
        /** Starts a daemon thread that the runtime's close waits for. It does nothing once the runtime has ended. */
        void startThread(String job, Runnable body);

        /** Starts a {@linkplain Loop.Kind#isSpare spare} loop, unless there is one of that kind. */
        void startSpareLoop(Loop.Kind kind);
    }

    /** Where the Kotlin layer keeps this group's sticky dispatcher. */
    public final AtomicReference<@Nullable Object> dispatcher = new AtomicReference<>();

    /** Where the Kotlin layer keeps this group's balanced dispatcher. */
    public final AtomicReference<@Nullable Object> balancedDispatcher = new AtomicReference<>();

    public final WorkSharing sharing = new WorkSharing(this);
    public final OverdueTimers overdueTimers = new OverdueTimers(this);

    /** Whether it is the shared runtime's. */
    public volatile boolean shared;

    final TurnPolicy policy;
    final DriverOptions driverOptions;
    final BlockingPool blockingPool;
    final LongSupplier clock;
    final Host host;

    private final Set<Loop> alive = new CopyOnWriteArraySet<>();
    private final Set<Service> services = ConcurrentHashMap.newKeySet();
    private final AtomicInteger turn = new AtomicInteger();
    private volatile List<Loop> loops = List.of();
    // Every thread that has ever slept here, which is one or two.
    private final CopyOnWriteArrayList<Thread> sleepers = new CopyOnWriteArrayList<>();
    private volatile boolean sleeping;

    public LoopGroup(
            TurnPolicy policy, DriverOptions driverOptions, BlockingPool blockingPool, LongSupplier clock, Host host) {
        this.policy = policy;
        this.driverOptions = driverOptions;
        this.blockingPool = blockingPool;
        this.clock = clock;
        this.host = host;
    }

    /** Returns the group behind a {@code RingRuntime}. Any thread. */
    public static LoopGroup unwrap(Object facade) {
        return ACCESSOR.of(facade);
    }

    /** The clock of real loops, which all share one origin, so that a timer can move between them. */
    public static long systemNanos() {
        return System.nanoTime() - ORIGIN_NANOS;
    }

    public List<Loop> loops() {
        return loops;
    }

    /** Every loop that has not ended: retiring and closing ones too, and a spare one. */
    public Set<Loop> alive() {
        return alive;
    }

    /** Whether no loop takes new work. */
    public boolean isShutdown() {
        List<Loop> all = loops;
        for (int i = 0; i < all.size(); i++) {
            if (!all.get(i).lifecycle().isShutdown()) {
                return false;
            }
        }
        return true;
    }

    public BlockingPool blockingPool() {
        return blockingPool;
    }

    /** The next loop in turn, or null if all are shut down. */
    public @Nullable Loop pick() {
        List<Loop> all = loops;
        return all.isEmpty() ? null : all.get(Math.floorMod(turn.getAndIncrement(), all.size()));
    }

    /**
     * A loop for the I/O of a task that holds its own loop while it waits. That is the stand-in if possible, since any
     * other may be held by such a task too.
     */
    public Loop standInFor(Loop held) {
        host.startSpareLoop(Loop.Kind.STAND_IN);
        return Stream.concat(alive.stream().filter(Loop::isStandIn), loops.stream())
                .filter(other -> other != held)
                .findFirst()
                .orElse(held);
    }

    public void add(Loop loop) {
        alive.add(loop);
        sharing.add(loop.worker);
        if (!loop.isSpare()) {
            synchronized (this) {
                loops = Stream.concat(loops.stream(), Stream.of(loop)).toList();
            }
            services.forEach(service -> service.loopAdded(loop));
        }
        // It may have gone to sleep already, without seeing the tasks that wait on other loops.
        loop.inbox.nudge();
    }

    /** Forgets a loop that has ended. */
    public void remove(Loop loop) {
        sharing.remove(loop.worker);
        alive.remove(loop);
        sharing.ensureSpare();
    }

    /** Starts handing a loop's work to the others. */
    public synchronized void retire(Loop loop) {
        if (!loops.contains(loop)) {
            throw new IllegalArgumentException(loop + " is not a running loop of this runtime");
        } else if (loops.size() == 1) {
            throw new IllegalStateException(loop + " is the runtime's last loop, so none could take over its work");
        }
        withdraw(loop);
        loop.lifecycle().retire();
    }

    synchronized void withdraw(Loop loop) {
        loops = loops.stream().filter(other -> other != loop).toList();
        // It may have been the only one that would have looked.
        alive.forEach(other -> other.inbox.nudge());
    }

    public Set<Service> services() {
        return services;
    }

    /** Parks the calling thread while every one of these loops waits. It may return early. */
    public void sleepWhileIdle(Collection<Loop> watched) {
        sleepIf(() -> watched.stream().allMatch(loop -> loop.waitingSinceNanos() >= 0));
    }

    /** If {@code idle} holds, parks the calling thread until a loop ends a wait. It may return early. */
    public void sleepIf(BooleanSupplier idle) {
        sleepers.addIfAbsent(Thread.currentThread());
        sleeping = true;
        if (idle.getAsBoolean()) {
            LockSupport.park(this);
        }
    }

    void loopWoke() {
        if (sleeping) {
            sleeping = false;
            for (int i = 0; i < sleepers.size(); i++) {
                LockSupport.unpark(sleepers.get(i));
            }
        }
    }
}
