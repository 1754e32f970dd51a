package dev.ringlet.http.sim;

import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sim.Machine;
import dev.ringlet.sim.World;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Holds loops, stalls and resets connections, refuses allocations and stops things. It knows which calls that excuses. */
final class Trouble {
    private static final long NEVER = Long.MAX_VALUE;
    /** No call takes this long, so a stop that does has waited for nothing. */
    private static final long AMPLE_GRACE = 3_600 * Run.SECOND;
    /** A side that has finished waits two seconds for a peer that still sends, or has yet to read. */
    private static final long NEARLY_LINGER = 1_900 * Run.MILLI;
    /** A stopping server waits only 50 ms for a peer that has little left to read. */
    private static final long NEARLY_LINGER_OF_STOP = 40 * Run.MILLI;
    /** How long a close may wait for a peer that takes nothing. */
    private static final long CLOSING = 4 * Run.SECOND;

    private final Run run;
    private final World world;
    private final Machine machine;
    private long delayNanos;
    private long brokenUntil = -1;
    private long stoppedAt = NEVER;
    private long stopDue = NEVER;
    private boolean stopLetsCallsFinish;
    private boolean hasStalled;
    private boolean isOver;

    Trouble(Run run) {
        this.run = run;
        world = run.world;
        machine = run.machine;
    }

    void start() {
        int turns = 20 + world.upTo(1_000);
        if (world.chance(40)) {
            refuseAllocations(world.upTo(30), world.chance(50) ? 1 : 20);
        }
        if (run.setting.kind == Setting.Kind.FULL_POOL) {
            atSomeTurn(turns / 4, this::fillPool);
        }
        for (int left = world.chance(35) ? world.between(1, 3) : 0; left > 0; left--) {
            atSomeTurn(turns, this::delay);
        }
        for (int left = world.chance(15) ? world.between(1, 2) : 0; left > 0; left--) {
            atSomeTurn(turns, this::reset);
        }
        if (world.chance(25)) {
            atSomeTurn(turns, this::stop);
        }
    }

    void end() {
        isOver = true;
        world.memory.close();
    }

    private void atSomeTurn(int turns, Runnable action) {
        machine.afterTurns(world.between(0, turns), () -> {
            if (!isOver) {
                action.run();
            }
        });
    }

    private void refuseAllocations(int mostSpared, int times) {
        world.memory.refuseOneAfter(mostSpared);
        if (times > 1) {
            atSomeTurn(30, () -> refuseAllocations(mostSpared, times - 1));
        }
    }

    private static List<IoBuffer> takeAllBut(long leftFree) {
        List<IoBuffer> taken = new ArrayList<>();
        for (int size = 1 << 19; size >= 256; size /= 2) {
            try {
                while (BufferPool.headroomBytes() - size >= leftFree) {
                    taken.add(IoBuffer.allocate(size));
                }
            } catch (BufferLimitException inPieces) {
                // Smaller ones may fit.
            }
        }
        return taken;
    }

    private void fillPool() {
        long leftFree = world.chance(50) ? 0 : world.upTo(200_000);
        // In one step, since the number of buffers depends on the holes that earlier runs have left.
        List<IoBuffer> taken = world.memory.sparing(() -> takeAllBut(leftFree));
        long nanos = anyDelay();
        world.note("leave " + leftFree + " bytes of the pool free for " + nanos / 1000 + " us");
        machine.after(nanos, run.ledger.step("the pool's other user", () -> taken.forEach(IoBuffer::close)));
    }

    private long anyDelay() {
        long nanos = world.chance(40) ? world.between(200, 5_000) * Run.MILLI : world.upTo(200_000_000);
        delayNanos += nanos;
        return nanos;
    }

    private void delay() {
        long nanos = anyDelay();
        if (world.chance(50)) {
            machine.holdALoop(nanos);
        } else {
            run.network.stallOne(nanos);
            hasStalled = true;
        }
    }

    private void reset() {
        if (run.network.resetOne()) {
            brokenUntil = machine.now() + Run.LATENESS;
        }
    }

    private void stop() {
        stoppedAt = machine.now();
        long grace = world.anyOf(List.of(0L, Run.MILLI, Run.SECOND, AMPLE_GRACE, AMPLE_GRACE));
        Duration time = Duration.ofNanos(grace);
        switch (world.between(0, 7)) {
            case 0, 1, 2 -> stop("the server", grace, done -> run.server.submitShutdown(time, done));
            case 3 -> stop("the server", 0, run.server::submitClose);
            case 4 -> stop("the client", 0, run.client::submitClose);
            case 5 -> stop("the client's runtime", 0, run.clientRuntime::submitClose);
            case 6 -> stop("the server's runtime", 0, run.serverRuntime::submitClose);
            default -> {
                stop("the server's runtime", grace, done -> run.serverRuntime.submitShutdown(time, done));
                stopLetsCallsFinish &= run.serverRuntime != run.clientRuntime;
            }
        }
    }

    private void stop(String what, long grace, Consumer<Completion<Void>> submit) {
        world.note("stop " + what + " within " + grace / Run.MILLI + " ms");
        stopLetsCallsFinish = grace == AMPLE_GRACE;
        stopDue = grace + CLOSING;
        Completion<Void> done = run.ledger.operation(what, "the stop", (_, failure) -> {
            world.note(what + " has stopped");
            stopDue = NEVER;
            world.check(failure == null, what, "failed to stop");
            world.check(machine.now() < stoppedAt + AMPLE_GRACE, what, "waited out its grace");
        });
        if (world.chance(50)) {
            submit.accept(done);
        } else {
            world.anyOf(run.loops).execute(() -> submit.accept(done));
        }
    }

    /** Whether something has happened that may fail this call. */
    boolean reaches(Caller caller) {
        // A held loop learns of a reset late, and may give the connection to a call until then.
        boolean isBroken =
                brokenUntil >= 0 && caller.startedAt <= Math.max(brokenUntil, machine.heldUntil() + Run.LATENESS);
        boolean isLetFinish = stopLetsCallsFinish && caller.handledAt < stoppedAt && !caller.hasLostItsLoop();
        boolean outlastsLinger = (delayNanos > NEARLY_LINGER && caller.plan.isAnsweredEarly())
                || (delayNanos > NEARLY_LINGER_OF_STOP && hasStalled && hasStopped());
        boolean isServerDue = machine.now() >= Math.min(run.setting.headerTimeout, run.setting.idleTimeout);
        return isBroken || (hasStopped() && !isLetFinish) || outlastsLinger || isServerDue;
    }

    boolean hasStopped() {
        return stoppedAt != NEVER;
    }

    boolean sparesSockets() {
        return !hasStalled && !hasStopped() && brokenUntil < 0;
    }

    void checkMayWaitUntil(long time) {
        if (stopDue != NEVER) {
            run.checkOnTime("the stop", "its grace", stoppedAt, stopDue, time);
        }
    }
}
