package dev.ringlet.os;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.IoOperation;
import dev.ringlet.loop.op.Resource;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The signals that have come for one subscription, and the calls that wait for them. The signal handlers refer to this
 * and not to the subscription, which can therefore be collected. Thread-safe.
 */
final class SignalQueue {
    private final List<Runnable> stops = new ArrayList<>();
    private final SequencedSet<String> arrived = new LinkedHashSet<>();
    // For the loop's thread.
    private final SequencedSet<Next> waiting = new LinkedHashSet<>();
    private volatile @Nullable Resource waitingOn;

    /** Starts listening, to all of the signals or to none. */
    SignalQueue(Set<String> names) {
        try {
            for (String name : names) {
                stops.add(Signals.listen(name, () -> add(name, false)));
            }
        } catch (RuntimeException e) {
            stopListening();
            throw e;
        }
    }

    void stopListening() {
        stops.forEach(Runnable::run);
    }

    Operation<String> submitNext(Resource resource, Object owner, Completion<String> completion) {
        waitingOn = resource;
        return new Next(resource, owner, completion).submit();
    }

    private void add(String name, boolean first) {
        synchronized (this) {
            if (first) {
                arrived.addFirst(name);
            } else {
                arrived.add(name);
            }
        }
        if (waitingOn instanceof Resource resource) {
            resource.execute(this::wake);
        }
    }

    private void wake() {
        while (!waiting.isEmpty() && hasArrived()) {
            waiting.removeFirst().resume();
        }
    }

    private synchronized boolean hasArrived() {
        return !arrived.isEmpty();
    }

    private synchronized @Nullable String poll() {
        return arrived.isEmpty() ? null : arrived.removeFirst();
    }

    private final class Next extends IoOperation<String> {
        Next(Resource resource, Object owner, Completion<String> completion) {
            super(resource, owner, completion);
        }

        @Override
        public String name() {
            return "awaitSignal";
        }

        @Override
        protected boolean issue() {
            if (poll() instanceof String name) {
                return handOver(name);
            }
            waiting.add(this);
            return await();
        }

        void resume() {
            proceed();
        }

        @Override
        protected boolean stopWaiting() {
            waiting.remove(this);
            return true;
        }

        @Override
        public void giveBack(String name) {
            add(name, true);
        }
    }
}
