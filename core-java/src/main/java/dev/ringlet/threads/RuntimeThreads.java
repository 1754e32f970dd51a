package dev.ringlet.threads;

import dev.ringlet.io.internal.LoopContext;

/** Makes the threads of a runtime, which take over nothing from the thread that happens to start them. Thread-safe. */
public final class RuntimeThreads {
    private final String prefix;
    private final ClassLoader applicationLoader = findApplicationLoader();

    /** The calling thread decides the context class loader. */
    public RuntimeThreads(String prefix) {
        this.prefix = prefix;
    }

    // A thread of the JDK's own pools has the system loader, which under a launcher cannot see the application.
    private static ClassLoader findApplicationLoader() {
        ClassLoader own = RuntimeThreads.class.getClassLoader();
        ClassLoader context = Thread.currentThread().getContextClassLoader();
        for (ClassLoader above = own; above != null && context != null; above = above.getParent()) {
            if (above == context) {
                return own;
            }
        }
        return context != null ? context : own;
    }

    String nameOf(String job) {
        return prefix + "-" + job;
    }

    /** On a loop, the running task must also start the thread, or it may inherit the loop's CPU. */
    public Thread unstarted(String job, boolean daemon, Runnable body) {
        return prepare(new Thread(null, body, nameOf(job), 0, false), daemon);
    }

    /** As {@link #unstarted}, for a thread that was made without inheritable thread-locals. */
    <T extends Thread> T prepare(T thread, boolean daemon) {
        LoopContext.beforeStartingThread();
        thread.setDaemon(daemon);
        thread.setContextClassLoader(applicationLoader);
        return thread;
    }
}
