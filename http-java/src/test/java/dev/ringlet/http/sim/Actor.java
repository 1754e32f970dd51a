package dev.ringlet.http.sim;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.sim.World;
import java.util.concurrent.RejectedExecutionException;

/** A user of the library, whose steps follow each other on its loop, on other loops and outside any. */
abstract class Actor {
    static final long NOT_WAITING = Long.MAX_VALUE;

    final Run run;
    final World world;
    final Plan plan;
    /** Null until it is known. */
    EventLoop loop;
    /** Since when it has been waiting for bytes or for a response. */
    long waitingSince = NOT_WAITING;

    /** As that, but a read that replaces a cancelled one counts afresh. */
    long askedAt;

    long longestWait;

    /** How long the latest cancelled read had waited. The next read gets its bytes at once, though they came earlier. */
    long cancelledWait;

    private final int hopPercent;
    private Runnable[] earlierTask;

    Actor(Run run, Plan plan) {
        this.run = run;
        this.plan = plan;
        world = run.world;
        hopPercent = world.chance(40) ? 0 : world.between(10, 90);
    }

    final <T> Completion<T> operation(String name, Completion<T> completion) {
        return run.ledger.operation(this, name, completion);
    }

    final void beginWait() {
        askedAt = run.machine.now();
        waitingSince = Math.min(waitingSince, run.machine.now());
    }

    final void endWait() {
        longestWait = Math.max(longestWait, run.machine.now() - waitingSince);
        waitingSince = NOT_WAITING;
    }

    final boolean isOnLoop() {
        return loop != null && loop.inEventLoop();
    }

    /** Takes the next step, now or later, on any thread. */
    final void then(Runnable action) {
        Runnable step = run.ledger.step(this, action);
        if (earlierTask != null) {
            earlierTask[0] = step;
            earlierTask = null;
        } else if (!world.chance(hopPercent)) {
            step.run();
        } else if (world.chance(40)) {
            post(loop != null && world.chance(70) ? loop : world.anyOf(run.loops), step);
        } else {
            run.machine.after(world.chance(80) ? 0 : world.upTo(20_000_000), () -> fromOutside(step));
        }
    }

    final void thenAfter(long nanos, Runnable action) {
        run.machine.after(nanos, run.ledger.step(this, () -> then(action)));
    }

    /** The step after this one may go to a task that is queued already, and so runs before all that this one posts. */
    private void fromOutside(Runnable step) {
        if (loop != null && world.chance(50)) {
            Runnable[] next = {() -> {}};
            post(loop, () -> next[0].run());
            earlierTask = next;
        }
        step.run();
        earlierTask = null;
    }

    private void post(EventLoop target, Runnable step) {
        try {
            target.execute(step);
        } catch (RejectedExecutionException loopHasEnded) {
            run.machine.after(0, step);
        }
    }
}
