package dev.ringlet.loop;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.jetbrains.lincheck.Lincheck;

/** Runs a scenario under Lincheck's model checker, which tries other interleavings of its threads each time. */
final class Model {
    @SuppressWarnings("UnusedVariable") // Only the write matters.
    private static volatile Object published;

    private Model() {}

    /**
     * Marks an object that threads will race on. Lincheck switches no thread at an object that it takes for local, and it
     * does not see one escape through a lambda.
     */
    static <T> T shared(T object) {
        published = object;
        return object;
    }

    /** A scenario that never ends counts as failed, as does one that throws. */
    static void check(int interleavings, Runnable scenario) {
        try {
            Lincheck.runConcurrentTest(interleavings, scenario);
        } catch (AssertionError e) {
            // On a loaded machine, instrumenting classes for the first time can outlast Lincheck's fixed time limit.
            // Its search is the same each time, so a true hang comes back.
            if (!String.valueOf(e.getMessage()).contains("has hung")) {
                throw e;
            }
            Lincheck.runConcurrentTest(interleavings, scenario);
        }
    }

    /** Runs each action on a thread of its own, so that any of them may start first, and waits for them all. */
    static void race(Runnable... actions) {
        raceCaller(() -> {}, actions);
    }

    /** As {@link #race}, with one more action on the calling thread. */
    static void raceCaller(Runnable here, Runnable... others) {
        AtomicReference<Throwable> thrown = new AtomicReference<>();
        List<Thread> threads = new ArrayList<>();
        for (Runnable other : others) {
            threads.add(new Thread(() -> {
                try {
                    other.run();
                } catch (RuntimeException | AssertionError e) {
                    thrown.set(e);
                }
            }));
        }
        threads.forEach(Thread::start);
        here.run();
        try {
            for (Thread thread : threads) {
                thread.join();
            }
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
        if (thrown.get() != null) {
            throw new AssertionError(thrown.get());
        }
    }

    /** Acts as the loop's thread, without the turns, whose many steps would crowd out those that matter. */
    static void inside(Loop loop, Runnable action) {
        loop.drive(() -> {
            action.run();
            return true;
        });
    }

    static void runTasks(Loop loop) {
        loop.inbox.drainTo(loop.tasks::add, Integer.MAX_VALUE);
        loop.runAll();
    }
}
