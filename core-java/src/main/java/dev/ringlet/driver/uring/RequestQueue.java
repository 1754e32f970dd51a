package dev.ringlet.driver.uring;

import dev.ringlet.driver.Request;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.function.Supplier;

/** Keeps requests out of the ring, in order, while those before them have used up an allowance. A cancel ends them at once. */
final class RequestQueue {
    private final UringDriver driver;
    private final int allowance;
    private final SequencedSet<Waiting> waiting = new LinkedHashSet<>();
    private int used;

    /** A request's state while it waits. */
    final class Waiting {
        private final Request request;
        private final int cost;
        private final Supplier<Step> begin;

        private Waiting(Request request, int cost, Supplier<Step> begin) {
            this.request = request;
            this.cost = cost;
            this.begin = begin;
        }

        void cancel() {
            if (waiting.remove(this)) {
                driver.setup.loop().execute(request::onCancelled);
            }
        }
    }

    RequestQueue(UringDriver driver, int allowance) {
        this.driver = driver;
        this.allowance = allowance;
    }

    /** Submits the entry that {@code begin} begins, when its cost fits. The cost stands until {@link #refill}. */
    void submit(Request request, int cost, Supplier<Step> begin) {
        if (waiting.isEmpty() && used + cost <= allowance) {
            driver.submit(request, begin.get());
            used += cost;
        } else {
            Waiting entry = new Waiting(request, cost, begin);
            waiting.add(entry);
            request.driverState = entry;
        }
    }

    /** As {@link #submit}, for an entry that takes one of the allowance until it has completed. */
    void submitToWorker(Request request, Supplier<Step> begin) {
        submit(request, 1, () -> new Holding(begin.get()));
    }

    boolean hasWaiting() {
        return !waiting.isEmpty();
    }

    void refill() {
        release(used);
    }

    private void release(int cost) {
        used -= cost;
        while (!waiting.isEmpty() && used + waiting.getFirst().cost <= allowance) {
            Waiting next = waiting.removeFirst();
            try {
                driver.submit(next.request, next.begin.get());
                used += next.cost;
            } catch (RuntimeException | Error failure) {
                next.request.onError(failure);
            }
        }
    }

    private final class Holding implements Step {
        private final Step step;

        Holding(Step step) {
            this.step = step;
        }

        @Override
        public void completed(Request request, int result, int flags) {
            try {
                step.completed(request, result, flags);
            } finally {
                release(1);
            }
        }

        @Override
        public boolean isCancellable() {
            return step.isCancellable();
        }
    }
}
