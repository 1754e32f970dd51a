package dev.ringlet.sim;

import dev.ringlet.driver.Request;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.function.Consumer;

/** A request that the simulated kernel holds, with the completions that it has yet to hand over. */
final class Flight {
    final Request request;
    final SimHandle handle;
    final Consumer<Flight> attempt;
    final Queue<Runnable> completions = new ArrayDeque<>();
    boolean cancelAsked;
    /** Whether the last completion is queued. */
    boolean over;

    /** {@code attempt} is called now and then, until it ends the flight. */
    Flight(Request request, SimHandle handle, Consumer<Flight> attempt) {
        this.request = request;
        this.handle = handle;
        this.attempt = attempt;
    }

    void end(Runnable completion) {
        completions.add(completion);
        over = true;
    }

    void count(int count) {
        end(() -> request.onCount(count));
    }

    void fail() {
        if (handle != null) {
            handle.failing(request);
        }
        end(() -> request.onFailure(new Injected()));
    }

    void deliver(Object value, boolean more) {
        completions.add(() -> request.onValue(value, more));
        over = !more;
    }

    @Override
    public String toString() {
        return request.name() + " of " + (handle == null ? request.subject() : handle);
    }
}
