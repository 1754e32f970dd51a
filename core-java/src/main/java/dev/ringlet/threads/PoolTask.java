package dev.ringlet.threads;

/** One piece of work for a {@link CallQueue}. It is submitted once. */
public abstract class PoolTask extends IntrusiveList.Node<PoolTask> {
    long queuedNanos;

    public static PoolTask of(Runnable work) {
        return new PoolTask() {
            @Override
            protected void perform() {
                work.run();
            }
        };
    }

    /** Does the work, on a thread of the pool. What it throws goes to that thread's uncaught-exception handler. */
    protected abstract void perform();
}
