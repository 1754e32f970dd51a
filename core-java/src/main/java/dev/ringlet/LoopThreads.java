package dev.ringlet;

import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import dev.ringlet.monitoring.Monitoring;
import dev.ringlet.monitoring.Watchdog;
import dev.ringlet.threads.BlockingPool;
import dev.ringlet.threads.RuntimeThreads;
import java.io.IOException;
import java.util.EnumSet;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Starts, tracks and ends the loops of one runtime, and the threads beside them. Thread-safe. */
final class LoopThreads implements LoopGroup.Host {
    private static final AtomicInteger RUNTIMES = new AtomicInteger();
    private static final long LOOKUP_WAIT_NANOS = 1_000_000_000;

    final String name;
    final LoopGroup group;
    final LoopListeners listeners = new LoopListeners();
    final DriverChoice drivers;

    private final RingRuntime runtime;
    private final RuntimeConfig config;
    private final @Nullable CpuPinning pinning;
    private final Watchdog watchdog;
    private final RuntimeThreads factory;
    private final Set<Loop> alive;
    private final Set<Thread> threads = ConcurrentHashMap.newKeySet();
    private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();
    private int nextIndex;
    private boolean closed;
    private boolean haveLoopsEnded;
    private final Set<Loop.Kind> unstartedSpares = EnumSet.of(Loop.Kind.SPARE, Loop.Kind.STAND_IN);

    LoopThreads(RingRuntime runtime, String name, RuntimeConfig config, DriverChoice drivers) {
        this.runtime = runtime;
        this.name = name;
        this.config = config;
        this.drivers = drivers;
        factory = new RuntimeThreads(name);
        BlockingPool pool = config.isShared()
                ? BlockingPool.shared()
                : new BlockingPool(factory, config.blockingThreads(), config.blockingQueue());
        group = new LoopGroup(config.policy(), config.driverOptions(), pool, config.clock(), this);
        group.shared = config.isShared();
        alive = group.alive();
        pinning = config.pinned() ? CpuPinning.create(group) : null;
        watchdog = new Watchdog(factory, group, config.stallNanos());
    }

    static String nextName() {
        return "ringlet-" + RUNTIMES.getAndIncrement();
    }

    /** Starts a loop on a thread of its own. */
    synchronized EventLoop start() {
        if (closed) {
            throw new RejectedExecutionException("the runtime is closed");
        }
        int index = nextIndex++;
        if (index == 0 && pinning != null) {
            start("affinity", true, pinning.widening);
        }
        CompletableFuture<EventLoop> started = new CompletableFuture<>();
        start("loop-" + index, config.daemon(), () -> run(index, Loop.Kind.ORDINARY, started));
        try {
            return publish(started.join());
        } catch (CompletionException e) {
            throw failure(Objects.requireNonNull(e.getCause()));
        }
    }

    private void start(String job, boolean daemon, Runnable body) {
        Thread thread = factory.unstarted(job, daemon, body);
        thread.start();
        threads.removeIf(other -> !other.isAlive());
        threads.add(thread);
    }

    @Override
    public synchronized void startThread(String job, Runnable body) {
        // A simulation decides all that happens, so it gets no thread.
        if (!haveLoopsEnded && config.ownDrivers() == null) {
            start(job, true, body);
        }
    }

    @Override
    public synchronized void startSpareLoop(Loop.Kind kind) {
        if (closed || !unstartedSpares.remove(kind)) {
            return;
        }
        int index = nextIndex++;
        CompletableFuture<EventLoop> started = new CompletableFuture<>();
        start(jobOf(kind), true, () -> run(index, kind, started));
        try {
            publish(started.join());
        } catch (CompletionException e) {
            Log.warn("A task that holds a loop of " + name + " may hold up others", e.getCause());
        }
    }

    /** Makes a loop that the calling thread drives. */
    synchronized EventLoop openHere() {
        // Everything is to run on this thread.
        unstartedSpares.clear();
        try {
            return publish(open(nextIndex++, Loop.Kind.MANUAL));
        } catch (IOException e) {
            throw failure(e);
        }
    }

    private static IllegalStateException failure(Throwable cause) {
        return new IllegalStateException("cannot start an event loop: " + cause.getMessage(), cause);
    }

    private void run(int index, Loop.Kind kind, CompletableFuture<EventLoop> started) {
        Runnable unpin = () -> {};
        try {
            // Before the ring is made, so that its memory is near this CPU.
            unpin = pinning == null || kind.isSpare() ? unpin : pinning.pinCurrentThread();
            EventLoop loop = open(index, kind);
            started.complete(loop);
            try {
                loop.inside.drive(() -> false);
            } catch (RuntimeException | Error e) {
                loop.inside.lifecycle().abandon();
                throw e;
            }
        } catch (IOException | RuntimeException | Error e) {
            if (!started.completeExceptionally(e)) {
                Log.write(System.Logger.Level.ERROR, Thread.currentThread().getName() + " has failed", e);
            }
        } finally {
            unpin.run();
        }
    }

    private static String jobOf(Loop.Kind spare) {
        return spare == Loop.Kind.SPARE ? "spare" : "stand-in";
    }

    private EventLoop open(int index, Loop.Kind kind) throws IOException {
        String loopName = name + (kind.isSpare() ? "-" + jobOf(kind) : "-loop-" + index);
        Loop.DriverFactory opener = Objects.requireNonNullElse(
                config.ownDrivers(), (setup, pool) -> drivers.open(setup, pool, alive.size()));
        return new EventLoop(runtime, index, new Loop(loopName, kind, group, opener));
    }

    private EventLoop publish(EventLoop facade) {
        Preload.ifInFolders(drivers.kind());
        Loop loop = facade.inside;
        Runnable unregister = Monitoring.register(name, facade, config.jmx());
        group.add(loop);
        listeners.started(facade);
        var _ = loop.lifecycle().ended().thenRun(() -> {
            unregister.run();
            listeners.ended(facade);
            group.remove(loop);
            endIfLast();
        });
        watchdog.loopAdded();
        return facade;
    }

    /** Shuts every loop down. The future completes when they have ended, and so have the calls of the executors. */
    CompletableFuture<@Nullable Void> shutdown() {
        synchronized (this) {
            closed = true;
        }
        group.services().forEach(LoopGroup.Service::runtimeClosing);
        // All first: a coroutine must find its own loop shut down when another loop closes its socket.
        alive.forEach(loop -> loop.lifecycle().announceShutdown());
        alive.forEach(loop -> loop.lifecycle().shutdown());
        endIfLast();
        return ended;
    }

    private synchronized void endIfLast() {
        if (alive.stream().allMatch(Loop::isSpare)) {
            closed = true;
            alive.forEach(spare -> spare.lifecycle().shutdown());
        }
        if (alive.isEmpty() && !haveLoopsEnded) {
            haveLoopsEnded = true;
            group.overdueTimers.stop();
            if (pinning != null) {
                pinning.widening.stop();
            }
            threads.addAll(watchdog.stop());
            if (config.isShared()) {
                // It has failed to start, and its pool was there before it.
                ended.complete(null);
            } else {
                var _ = group.blockingPool().shutdown().thenRun(() -> ended.complete(null));
            }
        }
    }

    /** Throws if the calling thread is one that closing would wait for. */
    void checkMayAwait(String call, String alternative) {
        LoopContext.checkMayBlock(call, "call " + alternative);
        if (!config.isShared() && group.blockingPool().owns(Thread.currentThread())) {
            throw new IllegalStateException(call + " would wait for its own thread; call " + alternative);
        }
    }

    /** Shuts every loop down, and returns whether the loops ended before the wait gave up. */
    boolean close(CloseWait wait) {
        if (!wait.await(shutdown())) {
            return false;
        }
        wait.join(threads);
        if (!config.isShared()) {
            // Only a name lookup can still be running, and nothing can interrupt that.
            wait.limitedTo(LOOKUP_WAIT_NANOS).join(group.blockingPool().threads());
        }
        return true;
    }
}
