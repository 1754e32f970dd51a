package dev.ringlet;

import dev.ringlet.driver.BlockingPool;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import java.io.IOException;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Starts, tracks and ends the loops of one runtime, and the threads beside them. Thread-safe. */
final class LoopThreads {
    private static final AtomicInteger RUNTIMES = new AtomicInteger();
    private static final long LOOKUP_WAIT_MILLIS = 1000;

    final String name = "ringlet-" + RUNTIMES.getAndIncrement();
    final LoopGroup group;
    final DriverChoice drivers;

    private final RingRuntime runtime;
    private final RuntimeConfig config;
    private final @Nullable CpuPinning pinning;
    private final Watchdog watchdog;
    // Every loop that has not ended, retiring and closing ones too.
    private final Set<Loop> alive = ConcurrentHashMap.newKeySet();
    private final Set<Thread> threads = ConcurrentHashMap.newKeySet();
    private final CompletableFuture<@Nullable Void> ended = new CompletableFuture<>();
    private int nextIndex;
    private boolean closed;

    LoopThreads(RingRuntime runtime, RuntimeConfig config) {
        this.runtime = runtime;
        this.config = config;
        BlockingPool pool = new BlockingPool(name, config.blockingThreads(), config.blockingQueue());
        group = new LoopGroup(config.policy(), config.driverOptions(), pool, LoopGroup::systemNanos);
        drivers = new DriverChoice(config.driver());
        pinning = config.pinned() ? CpuPinning.create() : null;
        watchdog = new Watchdog(name, group, alive, config.stallNanos());
    }

    /** Starts a loop on a thread of its own. */
    synchronized EventLoop start() {
        if (closed) {
            throw new RejectedExecutionException("the runtime is closed");
        }
        int index = nextIndex++;
        CompletableFuture<EventLoop> started = new CompletableFuture<>();
        Thread thread = Thread.ofPlatform()
                .name(name + "-loop-" + index)
                .daemon(config.daemon())
                .inheritInheritableThreadLocals(false)
                .start(() -> run(index, started));
        threads.removeIf(other -> !other.isAlive());
        threads.add(thread);
        try {
            return publish(started.join());
        } catch (CompletionException e) {
            throw failure(Objects.requireNonNull(e.getCause()));
        }
    }

    /** Makes a loop that the calling thread drives. */
    synchronized EventLoop openHere() {
        try {
            return publish(open(nextIndex++));
        } catch (IOException e) {
            throw failure(e);
        }
    }

    private static IllegalStateException failure(Throwable cause) {
        return new IllegalStateException("cannot start an event loop: " + cause.getMessage(), cause);
    }

    private void run(int index, CompletableFuture<EventLoop> started) {
        Runnable unpin = () -> {};
        try {
            // Before the ring is made, so that its memory is near this CPU.
            unpin = pinning == null ? unpin : pinning.pinCurrentThread();
            EventLoop loop = open(index);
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

    private EventLoop open(int index) throws IOException {
        return new EventLoop(runtime, index, new Loop(name + "-loop-" + index, group, drivers));
    }

    private EventLoop publish(EventLoop facade) {
        Loop loop = facade.inside;
        alive.add(loop);
        Runnable unregister = Monitoring.register(name, facade, config.jmx());
        var _ = loop.lifecycle().ended().thenRun(() -> {
            unregister.run();
            alive.remove(loop);
            endIfLast();
        });
        group.add(loop);
        watchdog.loopAdded();
        return facade;
    }

    /** Shuts every loop down. The future completes when the last has ended. */
    CompletableFuture<@Nullable Void> shutdown() {
        synchronized (this) {
            closed = true;
        }
        // All first: a coroutine must find its own loop shut down when another loop closes its socket.
        alive.forEach(loop -> loop.lifecycle().announceShutdown());
        alive.forEach(loop -> loop.lifecycle().shutdown());
        endIfLast();
        return ended;
    }

    private synchronized void endIfLast() {
        if (alive.isEmpty() && !ended.isDone()) {
            closed = true;
            threads.addAll(watchdog.stop());
            group.blockingPool().shutdown();
            ended.complete(null);
        }
    }

    /** Throws if the calling thread is one that closing would wait for. */
    void checkMayAwait(String call) {
        LoopContext.checkMayBlock(call, "call closeAsync()");
        if (group.blockingPool().owns(Thread.currentThread())) {
            throw new IllegalStateException(call + " would wait for its own thread; call closeAsync()");
        }
    }

    /** Drives the loop that the calling thread owns, if it owns one, until the future is done. */
    void await(CompletableFuture<?> future) {
        for (Loop loop : alive) {
            if (loop.owner() == Thread.currentThread()) {
                var _ = future.whenComplete((_, _) -> loop.post(() -> {}));
                loop.drive(future::isDone);
            }
        }
        future.join();
    }

    /** Waits, through interrupts, until the threads of a runtime that has ended are gone. */
    void joinThreads() {
        threads.forEach(thread -> join(thread, 0));
        // Only a name lookup can still be running, and nothing can interrupt that.
        group.blockingPool().shutdown().forEach(thread -> join(thread, LOOKUP_WAIT_MILLIS));
    }

    private static void join(Thread thread, long millis) {
        try {
            thread.join(millis);
        } catch (InterruptedException e) {
            join(thread, millis);
            Thread.currentThread().interrupt();
        }
    }
}
