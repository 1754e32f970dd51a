package dev.ringlet.sim;

import dev.ringlet.io.Completion;

/** One completion for successive operations, which makes a lane reuse its operation object. */
final class Relay<T> implements Completion<T> {
    private Completion<T> target;

    Completion<T> to(Completion<T> next) {
        target = next;
        return this;
    }

    @Override
    public void complete(T result, Throwable failure) {
        target.complete(result, failure);
    }
}
