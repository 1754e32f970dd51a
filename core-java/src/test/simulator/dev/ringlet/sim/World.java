package dev.ringlet.sim;

import dev.ringlet.EventLoop;
import dev.ringlet.Facades;
import dev.ringlet.driver.DriverOptions;
import dev.ringlet.io.BufferPool;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.loop.TurnPolicy;
import dev.ringlet.threads.BlockingPool;
import dev.ringlet.threads.RuntimeThreads;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.Supplier;

/** Real loops over simulated drivers, with one virtual clock and one source of chance. One thread runs at a time. */
public final class World {
    enum Weather {
        /** Peers come and go, and calls fail. */
        ROUGH,
        /** No peer sends, takes or connects. */
        FROZEN,
        /** Everything works, if in small pieces and out of order. */
        CALM
    }

    private static final int MAX_ROUNDS = 20_000;

    final SplittableRandom random;
    final LoopGroup group;
    final List<Loop> loops = new ArrayList<>();
    /** Every handle ever opened, by its number. */
    final List<SimHandle> handles = new ArrayList<>();

    public final List<String> trace = new ArrayList<>();
    public final Memory memory = new Memory(this);
    /** Whether some callers use the blocking streams, which costs a thread for each call. */
    final boolean blocks;

    /** What other threads do while a caller is in a system call of its own. */
    Runnable meanwhile = () -> {};

    Weather weather = Weather.CALM;
    boolean splices;
    int openConduits;
    long nowNanos;

    private final long buffersBefore = BufferPool.buffersInUse();
    // Kept, since a loop would catch and log it.
    private AssertionError firstViolation;
    private long bytesMade;

    World(long seed, int loopCount) {
        random = new SplittableRandom(seed);
        splices = chance(50);
        blocks = chance(15);
        TurnPolicy policy = new TurnPolicy(chance(30) ? between(1, 4) : 256, 1_000_000, 0, 0, chance(20));
        DriverOptions options = new DriverOptions(8, 16, false, chance(40) ? between(1, 3) : 32, 32, Set.of());
        BlockingPool pool = new BlockingPool(new RuntimeThreads("unused"), 1, 1);
        group = new LoopGroup(policy, options, pool, () -> nowNanos, PartialDriver.NO_THREADS);
        group.sharing.startBalancing();
        for (int i = 0; i < loopCount; i++) {
            loops.add(newLoop("loop " + i));
            Facades.around(loops.getLast(), i);
            group.add(loops.getLast());
        }
    }

    private Loop newLoop(String name) {
        try {
            return new Loop(name, Loop.Kind.ORDINARY, group, (_, pool) -> new SimDriver(this, name, pool));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Makes calls as a thread that runs no loop. */
    void fromOutside(Runnable calls) {
        calls.run();
        throwViolation();
    }

    static EventLoop facade(Loop loop) {
        return (EventLoop) loop.facade();
    }

    public boolean chance(int percent) {
        return random.nextInt(100) < percent;
    }

    /** Whether a fault strikes now. */
    boolean fault(int percent) {
        return weather == Weather.ROUGH && chance(percent);
    }

    /** Whether a peer acts now. */
    boolean peerActs() {
        return weather == Weather.CALM || fault(60);
    }

    public int between(int least, int most) {
        return random.nextInt(least, most + 1);
    }

    /** Returns a number from 0 to {@code most}, of which each order of magnitude is as likely as the others. */
    public int upTo(int most) {
        return Math.min((int) StrictMath.pow(most + 2.0, random.nextDouble()) - 1, most);
    }

    public <T> T anyOf(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    /** Returns up to this many bytes, which differ from all that it has returned before. */
    byte[] freshBytes(int maxBytes) {
        byte[] bytes = Content.of(-1, bytesMade, chance(8) ? 0 : between(1, maxBytes));
        bytesMade += bytes.length;
        return bytes;
    }

    public void note(String event) {
        trace.add(nowNanos / 1000 + " us, " + Objects.toString(Loop.current(), "no loop") + ": " + event);
    }

    public void check(boolean holds, Object subject, String otherwise) {
        if (!holds && firstViolation == null) {
            firstViolation = new AssertionError(subject + ": " + otherwise);
            note("VIOLATION " + firstViolation.getMessage());
        }
    }

    public void throwViolation() {
        if (firstViolation != null) {
            throw firstViolation;
        }
    }

    void turn(Loop loop) {
        nowNanos += between(0, 200_000);
        loop.drive(() -> false, chance(50) ? 0 : 1_000_000, 1);
        throwViolation();
    }

    /** Gives every loop turns until nothing is awaited any more. */
    void runWhile(Supplier<List<?>> awaited) {
        for (int round = 0; !awaited.get().isEmpty(); round++) {
            if (round == MAX_ROUNDS) {
                throw new AssertionError("stuck in " + weather + " weather: " + awaited.get());
            }
            turn(anyOf(loops));
        }
    }

    /** Shuts every loop down, and waits for their end. */
    void shutDown() {
        loops.forEach(loop -> loop.lifecycle().shutdown());
        runWhile(() -> loops.stream()
                .filter(loop -> !loop.lifecycle().ended().isDone())
                .toList());
    }

    public void checkNothingIsLeft() {
        handles.forEach(handle -> check(handle.closed, handle, "stayed open"));
        check(openConduits == 0, "a conduit", "stayed open");
        check(BufferPool.buffersInUse() <= buffersBefore, "a buffer", "never came back");
        for (Loop loop : loops) {
            check(loop.receivePool().bytesInUse() == 0, loop, "misses a receive buffer");
            check(loop.counters.operations == 0, loop, "counts " + loop.counters.operations + " operations");
        }
        throwViolation();
    }
}
