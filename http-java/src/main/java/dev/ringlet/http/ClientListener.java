package dev.ringlet.http;

import org.jspecify.annotations.Nullable;

/**
 * Sees each call of an {@link HttpClient}, for tracing and metrics. Every thread that makes calls uses it, so it must be
 * thread-safe.
 */
@FunctionalInterface
public interface ClientListener {
    /**
     * Learns of a call, on the thread that makes it, so it can read that thread's tracing context. What it throws goes to the
     * caller, and no call is made.
     *
     * @param moreHeaders an empty list, whose fields are sent with this call, in place of the request's own of the same name
     * @return what is to hear of the call's steps, or null
     */
    @Nullable
    CallListener started(ClientRequest request, Headers moreHeaders);
}
