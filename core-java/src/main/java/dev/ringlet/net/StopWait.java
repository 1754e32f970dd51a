package dev.ringlet.net;

import dev.ringlet.io.Completion;
import dev.ringlet.loop.op.IoOperation;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * One wait for a stream's server to stop. The waits are kept with their stream, so that a handler which starts one for
 * each request shares nothing with other loops.
 */
final class StopWait extends IoOperation<@Nullable Void> {
    @SuppressWarnings("rawtypes")
    private static final AtomicReferenceFieldUpdater<SocketStream, @Nullable Waits> WAITS =
            AtomicReferenceFieldUpdater.newUpdater(SocketStream.class, Waits.class, "stopWaits");

    /** Takes the place of a stream's waits once its server is stopping. */
    private static final Waits STOPPING = new Waits();

    /** The pending waits of one stream. For its loop's thread. */
    static final class Waits {
        private final Set<StopWait> pending = new LinkedHashSet<>();

        private void wakeAll() {
            for (StopWait wait : List.copyOf(pending)) {
                // The completion of an earlier one may have cancelled it.
                if (pending.remove(wait)) {
                    wait.proceed();
                }
            }
        }
    }

    private final SocketStream<?> stream;
    private @Nullable Waits joined;

    StopWait(SocketStream<?> stream, Completion<@Nullable Void> completion) {
        super(stream.resource, stream, completion);
        this.stream = stream;
    }

    /** Any thread. */
    static boolean isStopping(SocketStream<?> stream) {
        return stream.stopWaits == STOPPING;
    }

    /** Tells the streams that their server is stopping. All of them know it before any wait ends. Any thread. */
    static void announce(List<? extends SocketStream<?>> streams) {
        List<Runnable> wakeUps = new ArrayList<>();
        for (SocketStream<?> stream : streams) {
            if (WAITS.getAndSet(stream, STOPPING) instanceof Waits waits && waits != STOPPING) {
                wakeUps.add(() -> stream.resource.execute(waits::wakeAll));
            }
        }
        wakeUps.forEach(Runnable::run);
    }

    @Override
    public String name() {
        return "awaitServerStop";
    }

    @Override
    protected boolean issue() {
        if (stream.stopWaits == null) {
            WAITS.compareAndSet(stream, null, new Waits());
        }
        if (stream.stopWaits instanceof Waits waits && waits != STOPPING) {
            waits.pending.add(this);
            joined = waits;
            return await();
        }
        return succeed(null);
    }

    @Override
    protected boolean stopWaiting() {
        if (joined != null) {
            joined.pending.remove(this);
        }
        return true;
    }
}
