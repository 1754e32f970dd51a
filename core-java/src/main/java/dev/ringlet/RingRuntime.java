package dev.ringlet;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.driver.Feature;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.Settings;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.loop.Pin;
import dev.ringlet.loop.TurnPolicy;
import dev.ringlet.threads.BlockingPool;
import dev.ringlet.threads.CallQueue;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A set of event loops, by default one for each CPU that the process may use. Any thread may use it.
 *
 * {@snippet :
 * try (RingRuntime runtime = RingRuntime.builder().loops(2).build()) {
 *     runtime.next().execute(() -> System.out.println("on a loop"));
 * }
 * }
 */
public final class RingRuntime implements AsyncCloseable {
    private static volatile @Nullable RingRuntime shared;

    static {
        LoopGroup.ACCESSOR.install(RingRuntime.class, runtime -> runtime.threads.group);
    }

    final LoopThreads threads;

    private final RuntimeConfig config;

    RingRuntime(String name, RuntimeConfig config, DriverChoice drivers) {
        this.config = config;
        threads = new LoopThreads(this, name, config, drivers);
    }

    /**
     * Returns a builder with the default settings, as changed by the {@code ringlet.*} system properties.
     *
     * @throws IllegalArgumentException if one of those has a bad value
     */
    public static Builder builder() {
        return new Builder();
    }

    /** Returns the process-wide runtime. It starts on first use, does not keep the JVM alive, and ignores closing. */
    public static RingRuntime shared() {
        RingRuntime runtime = shared;
        if (runtime != null) {
            return runtime;
        }
        synchronized (RingRuntime.class) {
            runtime = shared;
            if (runtime == null) {
                Builder builder = builder().daemon(true);
                builder.isShared = true;
                runtime = builder.build();
                shared = runtime;
            }
            return runtime;
        }
    }

    /** Returns the loops that take new work, as they are now. */
    public List<EventLoop> loops() {
        return threads.group.loops().stream().map(EventLoop::of).toList();
    }

    /**
     * Returns each loop in turn.
     *
     * @throws RejectedExecutionException if the runtime is closed
     */
    public EventLoop next() {
        Loop loop = threads.group.pick();
        if (loop == null) {
            throw new RejectedExecutionException("the runtime is closed");
        }
        return EventLoop.of(loop);
    }

    /** Returns the driver in use, which is never {@link DriverKind#AUTO}. */
    public DriverKind driver() {
        return threads.drivers.kind();
    }

    /** Returns the driver, the kernel's features, the limits that matter, and the reason for a fallback. */
    public SystemReport report() {
        return new SystemReport(
                threads.drivers,
                config.driverOptions().disabled(),
                threads.group.loops().size());
    }

    /** Makes an executor for calls that block, in whose queue up to 65,536 may wait. */
    public BlockingExecutor newBlockingExecutor(String name, int parallelism) {
        return newBlockingExecutor(name, parallelism, BlockingPool.DEFAULT_MAX_WAITING);
    }

    /**
     * Makes an executor for calls that block.
     *
     * @param name what its threads, meters and messages call it
     * @param parallelism how many calls run at once; for a database, the size of its connection pool
     * @param maxWaiting how many more may wait, beyond which calls are refused
     * @throws IllegalArgumentException if the name is blank, {@code parallelism} is below 1, or {@code maxWaiting} below 0
     */
    public BlockingExecutor newBlockingExecutor(String name, int parallelism, int maxWaiting) {
        if (Objects.requireNonNull(name, "name").isBlank()) {
            throw new IllegalArgumentException("name must not be blank");
        }
        Settings.checkRange("parallelism", parallelism, 1, Integer.MAX_VALUE);
        Settings.checkRange("maxWaiting", maxWaiting, 0, Integer.MAX_VALUE);
        String remedy = "maxWaiting of RingRuntime.newBlockingExecutor";
        return new BlockingExecutor(
                threads.group, new CallQueue(threads.group.blockingPool(), name, parallelism, maxWaiting, remedy));
    }

    /**
     * Returns the state of all the runtime's blocking calls together: those of its executors and of {@code callBlocking},
     * name lookups, and the NIO driver's file calls. The shared runtime's include those of {@code Dispatchers.RingIO}.
     */
    public BlockingPoolSnapshot blockingPoolSnapshot() {
        return threads.group.blockingPool().read(BlockingPoolSnapshot::new);
    }

    /**
     * Tells the listener of each loop that runs now, and of each that starts or ends later. That includes the spare loop
     * that a runtime of one loop starts for balanced coroutines.
     */
    public void addLoopListener(LoopListener listener) {
        threads.listeners.add(Objects.requireNonNull(listener, "listener"));
    }

    /** Undoes {@link #addLoopListener}. */
    public void removeLoopListener(LoopListener listener) {
        threads.listeners.remove(listener);
    }

    /**
     * Starts another loop. Running servers accept on it too.
     *
     * @throws RejectedExecutionException if the runtime is closed
     */
    public EventLoop addLoop() {
        return threads.start();
    }

    /**
     * Ends a loop's thread, and completes when another loop has taken over its tasks, timers, sockets and files, with
     * their pending operations. The {@code EventLoop} and its dispatcher stay usable, and run everything on that other
     * loop, so state that was confined to one thread still is. It cannot be cancelled.
     *
     * @throws IllegalArgumentException if the loop is not one of {@link #loops()}
     * @throws IllegalStateException if it is the last one
     */
    public Operation<@Nullable Void> submitRetireLoop(EventLoop loop, Completion<@Nullable Void> completion) {
        threads.group.retire(loop.inside);
        return after(loop.inside.lifecycle().ended(), completion);
    }

    /** The future form of {@link #submitRetireLoop}. */
    public IoFuture<@Nullable Void> retireLoopAsync(EventLoop loop) {
        return IoFuture.<@Nullable Void>start(done -> submitRetireLoop(loop, done));
    }

    /**
     * Runs a function on each loop, and completes with the results in the order of {@link #loops()}, or with a failure
     * of one of the calls. It cannot be cancelled.
     */
    public <T extends @Nullable Object> IoFuture<List<T>> onEveryLoopAsync(Function<EventLoop, T> function) {
        List<CompletableFuture<T>> calls = new ArrayList<>();
        for (EventLoop loop : loops()) {
            calls.add(CompletableFuture.<T>supplyAsync(() -> function.apply(loop), loop));
        }
        if (calls.isEmpty()) {
            throw new RejectedExecutionException("the runtime is closed");
        }
        return IoFuture.start(done -> {
            var _ = CompletableFuture.allOf(calls.toArray(CompletableFuture<?>[]::new))
                    .whenComplete((_, failure) -> done.complete(
                            failure != null
                                    ? null
                                    : calls.stream()
                                            .map(CompletableFuture::join)
                                            .toList(),
                            failure == null ? null : failure.getCause()));
            return Operation.finished();
        });
    }

    /**
     * Stops every {@link dev.ringlet.net.TcpServer} and {@link dev.ringlet.net.UnixServer} from accepting, gives their handlers {@code grace} to finish, and
     * then does what {@link #close()} does. It suits a shutdown hook, since it returns within a second after
     * the grace whatever the tasks do. A loop that a task still holds then ends when the task returns. The shared
     * runtime stops only its servers.
     *
     * @throws IllegalStateException on a loop thread, which must call {@link #shutdownAsync}
     */
    public void shutdown(Duration grace) {
        GracefulShutdown shutdown = new GracefulShutdown(this, grace);
        threads.checkMayAwait("RingRuntime.shutdown()", "shutdownAsync(grace)");
        shutdown.run();
    }

    /**
     * Does what {@link #shutdown} does without blocking, so a loop may call it. It completes when the loops have ended, or
     * a second after the grace if a task still holds one. The completion may run on any thread. It cannot be cancelled. A handler
     * that waits for it is among those that the grace waits for.
     */
    public Operation<@Nullable Void> submitShutdown(Duration grace, Completion<@Nullable Void> completion) {
        Objects.requireNonNull(completion, "completion");
        var _ = new GracefulShutdown(this, grace)
                .start()
                .whenComplete((_, failure) -> completion.complete(null, failure == null ? null : failure.getCause()));
        return Operation.<@Nullable Void>finished();
    }

    /** The future form of {@link #submitShutdown}. */
    public IoFuture<@Nullable Void> shutdownAsync(Duration grace) {
        return IoFuture.<@Nullable Void>start(done -> submitShutdown(grace, done));
    }

    /**
     * Refuses new work, runs the tasks that were accepted, cancels timers, closes every socket and file, and interrupts
     * the calls of {@link EventLoop#submitBlocking}. It completes when the loops have ended, and the calls that a {@link
     * BlockingExecutor} had accepted have run.
     */
    @Override
    public Operation<@Nullable Void> submitClose(Completion<@Nullable Void> completion) {
        return after(this == shared ? CompletableFuture.completedFuture(true) : threads.shutdown(), completion);
    }

    /**
     * Does what {@link #submitClose} does, and returns when the runtime's threads and descriptors are gone. It does not
     * wait for a task that has called {@code System.exit}.
     *
     * @throws IllegalStateException on a loop thread, which must call {@link #closeAsync()}
     */
    @Override
    public void close() {
        if (this != shared) {
            threads.checkMayAwait("RingRuntime.close()", "closeAsync()");
            threads.close(CloseWait.unbounded(threads.group));
        }
    }

    boolean isShared() {
        return this == shared;
    }

    @Override
    public String toString() {
        return threads.name;
    }

    private static Operation<@Nullable Void> after(CompletableFuture<?> event, Completion<@Nullable Void> completion) {
        var _ = event.thenRun(() -> completion.complete(null, null));
        return Operation.<@Nullable Void>finished();
    }

    /**
     * The settings of a runtime, for one thread. A bad value throws {@link IllegalArgumentException} at once, naming the
     * setting and its range.
     */
    public static final class Builder {
        private static final int MAX_LOOPS = 4096;
        private static final int MAX_RING_ENTRIES = 32_768;

        private int loops = Pin.availableProcessors();
        private DriverKind driver = DriverKind.AUTO;
        private boolean pinned;
        private boolean daemon;
        private boolean isShared;
        private int turnTasks = 1024;
        private long turnNanos = 500_000;
        private long spinNanos;
        private boolean busyPoll;
        private boolean eagerSubmit;
        private boolean kernelPolling;
        private int submissionEntries = 1024;
        private int completionEntries = 4096;
        private int receiveBuffers = 4096;
        private int receiveBufferBytes = 16 * 1024;
        private int blockingThreads = BlockingPool.DEFAULT_PARALLELISM;
        private int blockingQueue = BlockingPool.DEFAULT_MAX_WAITING;
        private long stallNanos = 1_000_000_000;
        private boolean jmx;
        private Set<Feature> disabled = Set.of();

        private Builder() {
            Settings.apply("ringlet.loops", text -> loops(Settings.parseInt("loops", text)));
            Settings.apply("ringlet.driver", text -> driver(DriverKind.parse(text)));
            Settings.apply("ringlet.disableFeatures", this::disableFeatures);
            Settings.apply("ringlet.jmx", text -> jmx(Settings.parseBoolean("jmx", text)));
            // Reads ringlet.bufferMemory, so that a bad value fails here and not in the first connection.
            var _ = BufferPool.limitBytes();
        }

        /** Sets the number of loops. The default is {@code ringlet.loops}, or the CPUs that the process may use. */
        public Builder loops(int count) {
            loops = Settings.checkRange("loops", count, 1, MAX_LOOPS);
            return this;
        }

        /** Sets the driver. The default is {@code ringlet.driver}, or {@link DriverKind#AUTO}. */
        public Builder driver(DriverKind kind) {
            driver = Objects.requireNonNull(kind, "driver");
            return this;
        }

        /**
         * Pins each loop to one of the CPUs that the process may use. Outside Linux this only logs a warning.
         *
         * <p>A thread that a task makes and starts may use all of those CPUs. A process that a task starts, and the
         * workers of the common pool and of io_uring, begin on the loop's CPU, and get the others about a tenth of a second
         * later. Start a process with {@link EventLoop#submitBlocking} if it must have them at once. A thread stays on
         * the loop's CPU if it was made before the task that starts it, or without inheritable thread-locals. On a
         * pinned loop, {@link Runtime#availableProcessors} is 1.
         */
        public Builder pinThreads(boolean on) {
            pinned = on;
            return this;
        }

        /** Makes the loops daemon threads, which do not keep the JVM alive. */
        public Builder daemon(boolean on) {
            daemon = on;
            return this;
        }

        /**
         * Bounds the tasks that a loop runs before it looks at I/O and timers, and likewise its completions and its due
         * timers. The defaults are 1,024 and 0.5 ms. While tasks prove quick and no timer is near, the clock is read less
         * often, so up to 64 slow ones that follow them can overrun.
         */
        public Builder turnLimit(int tasks, Duration slice) {
            if (!slice.isPositive()) {
                throw new IllegalArgumentException("slice must be positive, but is " + slice);
            }
            turnTasks = Settings.checkRange("tasks", tasks, 1, Integer.MAX_VALUE);
            turnNanos = Settings.nanos("slice", slice);
            return this;
        }

        /** Keeps a loop polling this long after its last task or completion, before it parks. The default is zero. */
        public Builder spin(Duration time) {
            spinNanos = Settings.nanos("spin", time);
            return this;
        }

        /** Makes loops poll without ever parking, so that each takes a whole CPU. */
        public Builder busyPoll(boolean on) {
            busyPoll = on;
            return this;
        }

        /** Hands each operation to io_uring at once, at a system call each, and not at the end of the turn. */
        public Builder eagerSubmit(boolean on) {
            eagerSubmit = on;
            return this;
        }

        /** Gives each ring a kernel thread that polls for submissions ({@code SQPOLL}). NIO ignores it. */
        public Builder kernelPolling(boolean on) {
            kernelPolling = on;
            return this;
        }

        /**
         * Sizes each ring's queues, rounded up to powers of two. The defaults are 1,024 and 4,096. Neither limits the
         * number of operations. The queues are smaller if the runtime's rings would otherwise take more than half of
         * {@code RLIMIT_MEMLOCK}. NIO ignores it.
         */
        public Builder ringEntries(int submissions, int completions) {
            Settings.checkRange("submissions", submissions, 1, MAX_RING_ENTRIES);
            completionEntries = Settings.checkRange("completions", completions, submissions, 2 * MAX_RING_ENTRIES);
            submissionEntries = submissions;
            return this;
        }

        /**
         * Sets how many buffers {@code receive} may have out on each loop, and their size. Past the limit, a stream gets
         * one buffer at a time: its next when it has closed its last. The defaults are 4,096 and 16 KiB.
         */
        public Builder receiveBuffers(int count, int bufferBytes) {
            Settings.checkRange("count", count, 1, Integer.MAX_VALUE);
            receiveBufferBytes = Settings.checkRange("bufferBytes", bufferBytes, 1, 1 << 20);
            receiveBuffers = count;
            return this;
        }

        /**
         * Bounds the threads and the waiting calls of {@link EventLoop#submitBlocking}; more calls fail. The runtime's own
         * work, such as name lookups, has as many again for itself. The defaults are 64 and 65,536.
         */
        public Builder blockingPool(int threads, int queued) {
            Settings.checkRange("threads", threads, 1, Integer.MAX_VALUE);
            blockingQueue = Settings.checkRange("queued", queued, 1, Integer.MAX_VALUE);
            blockingThreads = threads;
            return this;
        }

        /** Logs the stack of a task that holds a loop this long. The default is 1 s, and zero switches it off. */
        public Builder stallThreshold(Duration time) {
            stallNanos = Settings.nanos("stallThreshold", time);
            return this;
        }

        /** Registers an MBean for each loop, in the domain {@code dev.ringlet}. The default is {@code ringlet.jmx}. */
        public Builder jmx(boolean on) {
            jmx = on;
            return this;
        }

        /**
         * Switches off optional io_uring features: {@code all}, or names from {@link SystemReport#features()} with
         * commas between. The default is {@code ringlet.disableFeatures}.
         */
        public Builder disableFeatures(String names) {
            disabled = Set.copyOf(Feature.parse(names));
            return this;
        }

        /**
         * Starts the runtime. With {@link DriverKind#AUTO}, every loop uses NIO unless all of them get a ring.
         *
         * @throws IllegalStateException if a loop cannot start, with the reason and the remedy
         */
        public RingRuntime build() {
            String name = LoopThreads.nextName();
            DriverChoice drivers = new DriverChoice(driver, loops);
            while (true) {
                RingRuntime runtime = new RingRuntime(name, config(pinned), drivers);
                try {
                    for (int i = 0; i < loops; i++) {
                        runtime.addLoop();
                    }
                    return runtime;
                } catch (RuntimeException | Error e) {
                    runtime.threads.close(CloseWait.unbounded(runtime.threads.group));
                    drivers = drivers.next();
                    if (drivers == null) {
                        throw e;
                    }
                }
            }
        }

        /**
         * Makes a runtime of one loop that the calling thread drives. It ignores {@link #loops} and {@link #pinThreads}.
         *
         * @throws IllegalStateException on a virtual thread, since a ring belongs to one system thread; or as {@link
         *     #build()} does
         */
        public ManualLoop buildManual() {
            if (Thread.currentThread().isVirtual()) {
                throw new IllegalStateException("a manual loop needs a platform thread, and this one is virtual");
            }
            RingRuntime runtime = new RingRuntime(LoopThreads.nextName(), config(false), new DriverChoice(driver, 1));
            return new ManualLoop(runtime.threads.openHere());
        }

        private RuntimeConfig config(boolean pinsThreads) {
            return new RuntimeConfig(
                    pinsThreads,
                    daemon,
                    isShared,
                    new TurnPolicy(
                            turnTasks,
                            turnNanos,
                            busyPoll ? Long.MAX_VALUE : spinNanos,
                            TurnPolicy.defaultReplyNanos(),
                            eagerSubmit),
                    new DriverOptions(
                            submissionEntries,
                            completionEntries,
                            kernelPolling,
                            receiveBuffers,
                            receiveBufferBytes,
                            disabled),
                    blockingThreads,
                    blockingQueue,
                    stallNanos,
                    jmx,
                    LoopGroup::systemNanos,
                    null);
        }
    }
}
