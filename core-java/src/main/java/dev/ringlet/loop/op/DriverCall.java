package dev.ringlet.loop.op;

import dev.ringlet.driver.Driver;
import dev.ringlet.driver.Request;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * An operation that is one request, or none.
 *
 * @param <T> the result
 */
public final class DriverCall<T extends @Nullable Object> extends IoOperation<T> {
    /** Hands the request to the driver or a handle. */
    public interface Issue {
        void to(Driver driver, Request request) throws IOException;
    }

    /** Makes the result from the driver's count or object. */
    public interface Outcome<T extends @Nullable Object> {
        T of(Object value) throws IOException;
    }

    private final String name;
    private final Issue issue;
    private final Outcome<T> outcome;
    private final boolean standalone;
    private @Nullable Gate exclusiveIn;

    private DriverCall(
            Resource resource,
            @Nullable Object owner,
            String name,
            Issue issue,
            Outcome<T> outcome,
            Completion<T> completion) {
        super(resource, owner, completion);
        this.name = name;
        this.issue = issue;
        this.outcome = outcome;
        standalone = resource.state == Resource.State.NEW;
    }

    /**
     * Submits a call. If the resource is new, it serves this call alone.
     *
     * @param owner stays reachable until the call is over
     */
    public static <T extends @Nullable Object> Operation<T> submit(
            Resource resource,
            @Nullable Object owner,
            String name,
            Issue issue,
            Outcome<T> outcome,
            Completion<T> completion) {
        return new DriverCall<T>(resource, owner, name, issue, outcome, completion).submit();
    }

    /** Submits a call that has no result. */
    public static Operation<@Nullable Void> run(
            Resource resource,
            @Nullable Object owner,
            String name,
            Issue issue,
            Completion<@Nullable Void> completion) {
        return DriverCall.<@Nullable Void>submit(resource, owner, name, issue, _ -> null, completion);
    }

    /** As {@link #run}, for a call that waits for the earlier operations of a gate, and makes the later ones wait. */
    public static Operation<@Nullable Void> runAlone(
            Gate gate,
            Resource resource,
            Object owner,
            String name,
            Issue issue,
            Completion<@Nullable Void> completion) {
        DriverCall<@Nullable Void> call =
                new DriverCall<@Nullable Void>(resource, owner, name, issue, _ -> null, completion);
        call.exclusiveIn = gate;
        return call.submit();
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    protected boolean issue() throws IOException {
        if (exclusiveIn != null && !enter(exclusiveIn, true)) {
            return false;
        }
        issue.to(resource.loop.driver(), this);
        return true;
    }

    @Override
    protected void counted(int count) throws IOException {
        delivered(count, false);
    }

    @Override
    protected void delivered(Object value, boolean more) throws IOException {
        succeed(outcome.of(value));
    }

    @Override
    protected void ended(@Nullable Throwable failure) {
        if (standalone) {
            resource.abandon();
        }
    }

    @Override
    protected Exception refusal() {
        return standalone ? Opening.loopClosed(this) : super.refusal();
    }
}
