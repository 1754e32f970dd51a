package dev.ringlet.loop;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.ReceivePool;
import java.util.ArrayDeque;
import java.util.function.Consumer;

/**
 * The steps that wait until a loop has polled for I/O again. One {@linkplain Driver#placeMark mark} serves all that were
 * there when it was placed, and later ones wait for the next. For the loop's thread.
 */
final class PollSteps {
    private static final long NO_TURN = -1;

    private final Loop loop;
    private final ArrayDeque<Runnable> steps = new ArrayDeque<>();
    // How many of the oldest steps the present mark serves.
    private int served;
    private boolean isMarkPlaced;
    // The turn in which their first mark passed.
    private long polledTurn = NO_TURN;

    PollSteps(Loop loop) {
        this.loop = loop;
    }

    void add(Runnable step) {
        steps.add(step);
    }

    boolean isEmpty() {
        return steps.isEmpty();
    }

    /** Call before entering the driver. Returns whether steps wait for that, so that the loop must not sleep. */
    boolean beforeEnter() {
        // A retiring loop has taken its reads back, so only its successor can look at their sockets.
        if (steps.isEmpty() || loop.lifecycle().isRetiring()) {
            return false;
        }
        if (!isMarkPlaced) {
            if (polledTurn == NO_TURN) {
                served = steps.size();
            }
            loop.receivePool().forgetRetries();
            loop.driver().placeMark();
            isMarkPlaced = true;
        }
        return true;
    }

    /** Call after reaping. It queues the steps whose wait is over. */
    void afterReap() {
        if (!isMarkPlaced || !loop.driver().hasPassedMark()) {
            return;
        }
        isMarkPlaced = false;
        if (polledTurn == NO_TURN) {
            polledTurn = loop.counters.turns;
        }
        // A burst can use up the buffers on offer. The receives that got none need a further mark, but later ones do
        // not.
        ReceivePool pool = loop.receivePool();
        if (!pool.isRetryingSince(polledTurn) && !loop.lifecycle().isRetiring()) {
            for (; served > 0; served--) {
                // It stays if the queue has no room.
                loop.tasks.add(steps.element());
                steps.remove();
            }
            polledTurn = NO_TURN;
        }
    }

    /** For a loop that polls no more. */
    void drainTo(Consumer<Runnable> destination) {
        served = 0;
        while (steps.poll() instanceof Runnable step) {
            destination.accept(step);
        }
    }
}
