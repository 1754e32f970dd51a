package dev.ringlet.loop;

import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Lets a sibling package reach what is inside a public class, without a public method on it. The class installs its
 * accessor when it is initialised, which is before any instance exists.
 *
 * @param <T> the inside
 */
public final class Unwrap<T> {
    private volatile @Nullable Function<Object, T> accessor;

    public <F> void install(Class<F> facade, Function<F, T> inside) {
        accessor = object -> inside.apply(facade.cast(object));
    }

    public T of(Object facade) {
        Objects.requireNonNull(facade);
        return Objects.requireNonNull(accessor).apply(facade);
    }
}
