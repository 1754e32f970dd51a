package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicReference;
import org.jetbrains.lincheck.Lincheck;
import org.jetbrains.lincheck.LincheckSettings;

/** Runs a scenario under Lincheck's model checker, which tries other interleavings of its threads each time. */
final class Model {
    private static final LincheckSettings USUAL = new LincheckSettings();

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

    /**
     * A scenario that never ends counts as failed, as does one that throws. So does one that Lincheck gives up on, as it
     * does in silence if it takes a loop for a spin before the threads have started.
     */
    static void check(int interleavings, Runnable scenario) {
        check(interleavings, USUAL, scenario);
    }

    /** As {@link #check}, for a scenario with loops of more than ten rounds, which Lincheck would take for spins. */
    static void checkWithLongLoops(int interleavings, Runnable scenario) {
        check(
                interleavings,
                new LincheckSettings(USUAL.getAnalyzeStdLib(), 100, 1000, USUAL.getRecursionBound()),
                scenario);
    }

    private static void check(int interleavings, LincheckSettings settings, Runnable scenario) {
        // Lazy initialisation has such loops, and under Lincheck it would be undone after each run.
        scenario.run();
        try {
            explore(interleavings, settings, scenario);
        } catch (AssertionError e) {
            // On a loaded machine, instrumenting classes for the first time can outlast Lincheck's fixed time limit.
            // Its search is the same each time, so a true hang comes back.
            if (!String.valueOf(e.getMessage()).contains("has hung")) {
                throw e;
            }
            explore(interleavings, settings, scenario);
        }
    }

    private static void explore(int interleavings, LincheckSettings settings, Runnable scenario) {
        // Off the heap, where Lincheck does not undo the count.
        ByteBuffer runs = ByteBuffer.allocateDirect(Integer.BYTES);
        Lincheck.runConcurrentTestInternal$lincheck(interleavings, settings, () -> {
            runs.putInt(0, runs.getInt(0) + 1);
            scenario.run();
        });
        assertEquals(interleavings, runs.getInt(0), "interleavings tried");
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

    static void await(CountDownLatch latch) {
        try {
            latch.await();
        } catch (InterruptedException e) {
            throw new AssertionError(e);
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
