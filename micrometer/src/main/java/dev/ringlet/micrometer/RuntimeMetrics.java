package dev.ringlet.micrometer;

import dev.ringlet.EventLoop;
import dev.ringlet.LoopListener;
import dev.ringlet.RingRuntime;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.MeterBinder;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;

/**
 * The meters of a runtime: each loop's under {@code ringlet.loop}, with its index as the tag {@code loop}, and the blocking
 * pool's under {@code ringlet.blocking}. A loop's meters appear when it starts, and go when it ends.
 */
public final class RuntimeMetrics implements MeterBinder {
    private final RingRuntime runtime;
    private final Tags tags;

    /** The meters carry {@code default} as the tag {@code runtime}. */
    public RuntimeMetrics(RingRuntime runtime) {
        this(runtime, "default");
    }

    /** The meters carry {@code name} as the tag {@code runtime}, which tells several runtimes apart. */
    public RuntimeMetrics(RingRuntime runtime, String name) {
        this.runtime = Objects.requireNonNull(runtime, "runtime");
        tags = Tags.of("runtime", name);
    }

    @Override
    public void bindTo(MeterRegistry registry) {
        BlockingExecutorMetrics.addCalls(
                new Meters<>(registry, runtime, "blocking", tags), RingRuntime::blockingPoolSnapshot);
        runtime.addLoopListener(new LoopListener() {
            private final Map<EventLoop, Meters<EventLoop>> bound = new HashMap<>();

            @Override
            public void loopStarted(EventLoop loop) {
                bound.put(loop, bind(loop, registry));
            }

            @Override
            public void loopEnded(EventLoop loop) {
                if (bound.remove(loop) instanceof Meters<EventLoop> meters) {
                    meters.remove();
                }
            }
        });
    }

    private Meters<EventLoop> bind(EventLoop loop, MeterRegistry registry) {
        return new Meters<>(registry, loop, "loop", tags.and("loop", String.valueOf(loop.index())))
                .counter(
                        "busy",
                        "seconds",
                        "Time not spent asleep",
                        it -> it.snapshot().busyNanos() / 1e9)
                .counter(
                        "tasks.run",
                        "Tasks, timers and completions run",
                        it -> it.snapshot().tasksRun())
                .counter(
                        "tasks.taken",
                        "Coroutines taken from a busy loop",
                        it -> it.snapshot().tasksTaken())
                .gauge(
                        "tasks.queued",
                        "Tasks that wait to run",
                        it -> it.snapshot().queuedTasks())
                .counter("turns", "Turns of the loop", it -> it.snapshot().turns())
                .counter(
                        "turns.bounded",
                        "Turns that left work waiting",
                        it -> it.snapshot().boundedTurns())
                .counter(
                        "syscalls",
                        "System calls of the driver",
                        it -> it.snapshot().syscalls())
                .gauge("operations", "Operations in flight", it -> it.snapshot().operationsInFlight())
                .gauge(
                        "timers.pending",
                        "Timers that wait to fire",
                        it -> it.snapshot().pendingTimers())
                .counter(
                        "read",
                        "bytes",
                        "Bytes read from sockets",
                        it -> it.snapshot().bytesRead())
                .counter(
                        "written",
                        "bytes",
                        "Bytes written to sockets",
                        it -> it.snapshot().bytesWritten())
                .gauge(
                        "connections.open",
                        "Connections that are open",
                        it -> it.snapshot().openConnections())
                .counter(
                        "connections.accepted",
                        "Connections that came in",
                        it -> it.snapshot().connectionsAccepted())
                .counter(
                        "connections.opened",
                        "Connections that went out",
                        it -> it.snapshot().connectionsOpened())
                .gauge(
                        "receive.buffers",
                        "bytes",
                        "Memory of the receive buffers",
                        it -> it.snapshot().receiveBufferBytes())
                .timer(
                        "timers.late",
                        "How long after their deadlines timers ran",
                        it -> it.snapshot().timersRun(),
                        it -> it.snapshot().timerLateNanos());
    }
}
