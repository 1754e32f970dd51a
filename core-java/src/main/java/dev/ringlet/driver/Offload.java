package dev.ringlet.driver;

import dev.ringlet.io.internal.Background;
import dev.ringlet.threads.PoolTask;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;

/** A request that runs on the blocking pool. A cancel wins only if the work has not begun. */
public final class Offload extends PoolTask {
    /** Returns what {@link Request#deliver} takes. */
    public interface Work {
        Object run() throws IOException;
    }

    /** Work that has no result. */
    public interface Action {
        void run() throws IOException;
    }

    private final DriverSetup setup;
    private final Request request;
    private final Work work;
    private final Consumer<Object> then;
    private final AtomicBoolean claimed = new AtomicBoolean();

    private Offload(DriverSetup setup, Request request, Work work, Consumer<Object> then) {
        this.then = then;
        this.setup = setup;
        this.request = request;
        this.work = work;
    }

    public static void submit(DriverSetup setup, Request request, Work work) {
        submit(setup, request, work, request::deliver);
    }

    /** Submits a step of a request. Unless it fails, {@code then} takes its result on the loop. */
    public static void submit(DriverSetup setup, Request request, Work work, Consumer<Object> then) {
        Offload offload = new Offload(setup, request, work, then);
        setup.blockingPool().ownWork.submit(offload);
        request.driverState = offload;
    }

    /**
     * As {@link #submit}, for work such as a close, which must not be refused, and which the calls that hold the pool's
     * threads may be waiting for. It gets a thread of its own if none of those is free.
     */
    public static void submitRegardless(DriverSetup setup, Request request, Work work, Consumer<Object> then) {
        Offload offload = new Offload(setup, request, work, then);
        if (!setup.blockingPool().ownWork.submitUnlessBusy(offload)) {
            Background.execute(offload::perform);
        }
        request.driverState = offload;
    }

    public static void submitRegardless(DriverSetup setup, Request request, Work work) {
        submitRegardless(setup, request, work, request::deliver);
    }

    /** Submits work that has no result. */
    public static void run(DriverSetup setup, Request request, Action action) {
        submit(setup, request, () -> {
            action.run();
            return 0;
        });
    }

    public void cancel() {
        if (claimed.compareAndSet(false, true)) {
            setup.blockingPool().ownWork.remove(this);
            setup.loop().execute(request::onCancelled);
        }
    }

    @Override
    protected void perform() {
        if (claimed.compareAndSet(false, true)) {
            Object outcome = attempt();
            setup.loop().execute(() -> deliver(outcome));
        }
    }

    private void deliver(Object outcome) {
        if (outcome instanceof IOException failure) {
            request.onFailure(failure);
            return;
        }
        try {
            then.accept(outcome);
        } catch (RuntimeException | Error thrown) {
            request.onError(thrown);
        }
    }

    private Object attempt() {
        try {
            return work.run();
        } catch (IOException e) {
            return Failures.named(e, request.name(), request.subject());
        } catch (RuntimeException | Error e) {
            return new IOException(request.name() + " " + request.subject() + ": " + e, e);
        }
    }
}
