package dev.ringlet.driver.uring;

import dev.ringlet.driver.Request;
import java.io.IOException;

/**
 * A request that completes behind all I/O that was ready when it was submitted.
 *
 * <p>The kernel finishes the reads of ready sockets from a queue of deferred work, of which one {@code enter} may run only
 * a batch. A no-op would overtake that queue. A cancelled poll passes through it, so this is a poll for no event, which is
 * cancelled at once.
 */
final class Mark extends Request {
    private enum State {
        PASSED,
        /** The poll is submitted. It stays so if the heap has no room for the cancel. */
        POLLING,
        CANCELLED,
        /** It has completed. Linux 6.1 runs deferred work last in, first out, so the rest of that batch is still to come. */
        BEHIND_BATCH
    }

    private final UringDriver driver;
    private final Ring ring;
    private final int descriptor;
    private final Step step = (_, _, _) -> onCount(0);
    private State state = State.PASSED;
    private boolean isSecondTrip;
    private int requestsAtMark;
    private int batchEnd;

    /** The descriptor is any that can be polled and never hangs up. */
    Mark(UringDriver driver, Ring ring, int descriptor) {
        this.driver = driver;
        this.ring = ring;
        this.descriptor = descriptor;
    }

    void place() {
        if (state == State.PASSED) {
            isSecondTrip = false;
            submit();
        }
    }

    private void submit() {
        driver.releaseReads();
        driver.poll(this, descriptor, 0, step);
        requestsAtMark = driver.requestCount();
        state = State.POLLING;
        cancel();
    }

    private void cancel() {
        cancelling = true;
        driver.cancel(this);
        state = State.CANCELLED;
    }

    boolean hasPassed() {
        if (state == State.POLLING) {
            cancel();
        } else if (state == State.BEHIND_BATCH && ring.completions.hasReached(batchEnd)) {
            // A receive without a buffer ring is a poll and then a read, and one that was interrupted starts again.
            if (!isSecondTrip && driver.requestCount() != requestsAtMark) {
                isSecondTrip = true;
                submit();
            } else {
                state = State.PASSED;
            }
        }
        return state == State.PASSED;
    }

    @Override
    public void onCount(int count) {
        cancelling = false;
        batchEnd = ring.completions.end();
        state = State.BEHIND_BATCH;
    }

    @Override
    public void onFailure(IOException failure) {
        onCount(0);
    }

    @Override
    public String name() {
        return "poll";
    }

    @Override
    public Object subject() {
        return "the ring";
    }
}
