package dev.ringlet.loop;

import org.jspecify.annotations.Nullable;

/**
 * Keeps a loop's thread on one CPU, except from the moment that a task makes a thread until that task has ended. The new
 * thread then inherits all CPUs. For the pinned thread.
 */
public final class Pin {
    // Thread's constructors ask for the child's value on the thread that calls them, which is the only notice that the
    // JDK gives of a new thread. That covers executors, and the carriers of virtual threads too.
    private static final ThreadLocal<@Nullable Pin> CURRENT = new InheritableThreadLocal<>() {
        @Override
        protected @Nullable Pin childValue(@Nullable Pin parent) {
            if (parent != null) {
                parent.loosen();
            }
            return null;
        }
    };

    private final Thread thread = Thread.currentThread();
    private final Runnable toOneCpu;
    private final Runnable toAllCpus;
    private final int processors;
    private final Runnable tighten = this::tighten;
    private boolean loose;

    private Pin(Runnable toOneCpu, Runnable toAllCpus, int processors) {
        this.toOneCpu = toOneCpu;
        this.toAllCpus = toAllCpus;
        this.processors = processors;
    }

    /** For a thread that has just been pinned, and that saw this many processors before. */
    public static void install(Runnable toOneCpu, Runnable toAllCpus, int processors) {
        CURRENT.set(new Pin(toOneCpu, toAllCpus, processors));
    }

    /** As {@link Runtime#availableProcessors}, which is 1 on a pinned thread. Any thread. */
    public static int availableProcessors() {
        return current() instanceof Pin pin
                ? pin.processors
                : Runtime.getRuntime().availableProcessors();
    }

    static void loosenCurrent() {
        if (current() instanceof Pin pin) {
            pin.loosen();
        }
    }

    private static @Nullable Pin current() {
        Pin pin = CURRENT.get();
        if (pin == null) {
            // Otherwise every thread that this one makes would get a copy of the empty entry.
            CURRENT.remove();
        }
        return pin;
    }

    private void loosen() {
        if (!loose && Loop.current() instanceof Loop loop) {
            // A loop that refuses is ending, and may stay loose.
            var _ = loop.post(tighten);
            loose = true;
            toAllCpus.run();
        }
    }

    private void tighten() {
        // A loop that retires hands this task to another thread.
        if (Thread.currentThread() == thread) {
            loose = false;
            toOneCpu.run();
        }
    }
}
