package dev.ringlet.http.client.support;

import static org.junit.jupiter.api.Assertions.assertAll;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.client.support.Comparison.Call;
import dev.ringlet.testing.RingTest;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.function.Executable;

/**
 * Collects a test's comparisons, and runs them all at its end, so that one difference does not hide the next.
 *
 * @param <R> a scripted reply
 */
public abstract class ComparisonTest<R> extends RingTest {
    private final List<Executable> checks = new ArrayList<>();

    protected abstract Comparison<R> comparison();

    /** Tells whether what both clients did shows the expected text. */
    protected abstract boolean shows(String both, String expected);

    @AfterEach
    public final void runChecks() {
        assertAll(checks);
    }

    @SafeVarargs
    @SuppressWarnings("varargs") // The array is only read.
    protected final void same(String expected, List<Call> calls, R... replies) {
        checks.add(() -> {
            String both = comparison().assertSame(calls, List.of(replies));
            assertTrue(shows(both, expected), both);
        });
    }

    @SafeVarargs
    @SuppressWarnings("varargs") // The array is only read.
    protected final void listed(String row, String expected, List<Call> calls, R... replies) {
        checks.add(() -> comparison().assertListed(row, expected, calls, List.of(replies)));
    }
}
