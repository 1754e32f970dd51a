package dev.ringlet.http.h2;

import dev.ringlet.http.internal.ClientConnection;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.ServerConnection;
import dev.ringlet.http.internal.ServerContext;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.http.internal.Windows;

/** The ways into HTTP/2. */
public final class Http2 {
    private Http2() {}

    /** Serves a connection whose input starts, or will start, with the client's preface. */
    public static ServerConnection serve(Transport transport, ServerContext context) {
        return new Http2ServerConnection(transport, context);
    }

    /** Starts a client's connection. {@code onChange} runs when its room or reusability may have changed. */
    public static ClientConnection connect(Transport transport, HeadLimits limits, Windows windows, Runnable onChange) {
        return new Http2ClientConnection(transport, limits, windows, onChange);
    }
}
