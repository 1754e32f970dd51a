package dev.ringlet.sim;

import dev.ringlet.Facades;
import dev.ringlet.RingRuntime;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverOptions;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.TurnPolicy;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.LongConsumer;

/**
 * Whole runtimes on one {@link Network}. A loop gets a turn only when a real one would wake, and while all sleep the clock
 * jumps to the next event. Events run as on a thread that has no loop.
 */
public final class Machine {
    private static final long MAX_TURNS = 2_000_000;
    private static final long TURN_NANOS = 1_000;

    public final World world;
    public final Network network;

    private final Queue<Event> byTime = new PriorityQueue<>(Event.ORDER);
    private final Queue<Event> byTurn = new PriorityQueue<>(Event.ORDER);
    private final int taskNanos;
    private LongConsumer beforeSleep = _ -> {};
    private boolean hasFewReceiveBuffers;
    private long events;
    private long turns;
    private long heldUntilNanos;

    private record Event(long due, long number, Runnable action) {
        static final Comparator<Event> ORDER =
                Comparator.comparingLong(Event::due).thenComparingLong(Event::number);
    }

    public Machine(long seed) {
        world = new World(seed, 0);
        network = new Network(this);
        taskNanos = world.upTo(5_000);
    }

    public RingRuntime addRuntime(String name, int loopCount) {
        TurnPolicy policy =
                new TurnPolicy(world.chance(40) ? 1 + world.upTo(16) : 1024, 500_000, 0, 0, world.chance(10));
        int receiveBuffers = world.chance(20) ? world.between(1, 4) : 4096;
        hasFewReceiveBuffers |= receiveBuffers <= 4;
        int receiveBytes = world.chance(20) ? 1024 : 16_384;
        DriverOptions options = new DriverOptions(8, 16, false, receiveBuffers, receiveBytes, Set.of());
        RingRuntime runtime = Facades.runtime(
                name, loopCount, policy, options, this::now, (_, pool) -> new NetDriver(network, name, pool));
        runtime.loops().forEach(loop -> world.loops.add(Loop.unwrap(loop)));
        return runtime;
    }

    public boolean hasFewReceiveBuffers() {
        return hasFewReceiveBuffers;
    }

    public long now() {
        return world.nowNanos;
    }

    public void after(long nanos, Runnable action) {
        byTime.add(new Event(now() + nanos, events++, action));
    }

    /** The action never runs if the loops take fewer turns. */
    public void afterTurns(int count, Runnable action) {
        byTurn.add(new Event(turns + count, events++, action));
    }

    /** The listener hears until when the machine will sleep, whenever every loop has done all that it can. */
    public void beforeSleep(LongConsumer listener) {
        beforeSleep = listener;
    }

    /** Gives some loop no turn for this long, as if a task held it. */
    public void holdALoop(long nanos) {
        Loop loop = world.anyOf(world.loops);
        world.note("hold " + loop + " for " + nanos / 1000 + " us");
        driverOf(loop).wasHeld = true;
        driverOf(loop).heldUntilNanos = Math.max(driverOf(loop).heldUntilNanos, now() + nanos);
        heldUntilNanos = Math.max(heldUntilNanos, now() + nanos);
    }

    /** Makes the running task take this long. It holds every loop, since they share one thread. */
    public void spend(long nanos) {
        world.nowNanos += nanos;
        heldUntilNanos = Math.max(heldUntilNanos, now());
    }

    /** When the last hold ends, or has ended. */
    public long heldUntil() {
        return heldUntilNanos;
    }

    public void runFor(long nanos) {
        var _ = runUntil(() -> false, nanos);
    }

    /** Returns false if the time ran out first. */
    public boolean runUntil(BooleanSupplier done, long maxNanos) {
        long end = now() + maxNanos;
        List<Loop> awake = new ArrayList<>();
        for (; !done.getAsBoolean(); world.throwViolation()) {
            if (now() >= end) {
                return false;
            } else if (runDue(byTurn, turns) || runDue(byTime, now())) {
                continue;
            }
            long wake = byTime.isEmpty() ? end : Math.min(byTime.peek().due(), end);
            awake.clear();
            for (Loop loop : world.loops) {
                long loopWakes = wakeTime(loop);
                wake = Math.min(wake, loopWakes);
                if (loopWakes <= now()) {
                    awake.add(loop);
                }
            }
            if (!awake.isEmpty()) {
                turn(world.anyOf(awake));
                continue;
            }
            if (heldUntilNanos <= now()) {
                beforeSleep.accept(wake);
            }
            world.nowNanos = wake;
        }
        return true;
    }

    private static boolean runDue(Queue<Event> queue, long reached) {
        boolean isDue = !queue.isEmpty() && queue.peek().due() <= reached;
        if (isDue) {
            queue.remove().action().run();
        }
        return isDue;
    }

    private static long wakeTime(Loop loop) {
        NetDriver driver = driverOf(loop);
        return loop.lifecycle().ended().isDone()
                ? Long.MAX_VALUE
                : Math.max(driver.heldUntilNanos, loop.queuedTasks() > 0 ? 0 : driver.asleepUntilNanos);
    }

    private void turn(Loop loop) {
        world.check(++turns < MAX_TURNS, loop, "spins");
        long tasksBefore = loop.counters.tasksRun;
        loop.drive(() -> false, Driver.FOREVER, 1);
        world.nowNanos += TURN_NANOS + (loop.counters.tasksRun - tasksBefore) * taskNanos;
    }

    private static NetDriver driverOf(Loop loop) {
        return (NetDriver) loop.driver();
    }

    /** Counts timers and completions too. */
    public long tasksRun() {
        return world.loops.stream().mapToLong(loop -> loop.counters.tasksRun).sum();
    }

    public long timersRun() {
        return world.loops.stream().mapToLong(loop -> loop.counters.timersRun).sum();
    }

    public int pendingTimers() {
        return world.loops.stream().mapToInt(Loop::pendingTimers).sum();
    }

    public long openSockets() {
        return world.handles.stream().filter(handle -> !handle.closed).count();
    }
}
