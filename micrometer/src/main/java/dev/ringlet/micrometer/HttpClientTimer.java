package dev.ringlet.micrometer;

import dev.ringlet.http.CallListener;
import dev.ringlet.http.ClientListener;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.Headers;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.net.SocketTimeoutException;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Times whole calls as {@code ringlet.http.client.requests}. Pass it to {@code HttpClient.Builder.listener}. The tags are
 * {@code name}, {@code method}, {@code status} and {@code outcome}, each with a bounded set of values. It needs {@code
 * ringlet-http-java}.
 */
public final class HttpClientTimer implements ClientListener {
    private static final Set<String> METHODS =
            Set.of("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS", "TRACE", "PATCH", "QUERY");

    private final Meter.MeterProvider<Timer> timers;

    /** The timers carry {@code name} as the tag of that name. */
    public HttpClientTimer(MeterRegistry registry, String name) {
        timers = Timer.builder("ringlet.http.client.requests")
                .description("Calls, from their start to the end of their response")
                .tag("name", name)
                .withRegistry(registry);
    }

    @Override
    public CallListener started(ClientRequest request, Headers moreHeaders) {
        String method = METHODS.contains(request.method()) ? request.method() : "other";
        return (status, failure, nanos) -> timers.withTags(
                        "method",
                        method,
                        "status",
                        status == 0 ? "none" : String.valueOf(status),
                        "outcome",
                        outcome(failure))
                .record(nanos, TimeUnit.NANOSECONDS);
    }

    private static String outcome(@Nullable Throwable failure) {
        return switch (failure) {
            case null -> "completed";
            case CancellationException _ -> "cancelled";
            case SocketTimeoutException _ -> "timeout";
            default -> "failed";
        };
    }
}
