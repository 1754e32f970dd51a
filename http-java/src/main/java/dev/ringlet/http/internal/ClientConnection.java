package dev.ringlet.http.internal;

import dev.ringlet.http.HttpVersion;
import java.io.IOException;
import java.time.Duration;

/** One protocol making requests over one {@link Transport}. It tells its pool when the answers below may have changed. */
public interface ClientConnection {
    HttpVersion version();

    /** Tells whether {@link #open} may be called now. */
    boolean hasRoom();

    /** Tells whether it will ever take another request. */
    boolean isReusable();

    /** Returns the number of exchanges in progress. */
    int streamCount();

    /** Returns how long it may now stay idle, which is less than {@code configured} if the server has said so. */
    default Duration idleTimeout(Duration configured) {
        return configured;
    }

    /** Sends a request's head. One whose body length is 0 ends there. */
    ClientStream open(RequestHead head, StreamListener listener);

    /** Closes, and aborts the exchanges in progress. */
    void close(IOException cause);

    /** Tells whether the server, as it ended the connection, said that it had taken some of its requests. */
    default boolean hasTakenRequests() {
        return false;
    }

    /** Sends something that the server must answer, if the protocol has such a thing. */
    default void ping() {}

    /** Returns how many exchanges it carries at once. */
    default int streamLimit() {
        return 1;
    }

    /** Lowers the limit of a new connection until the server has stated its own. */
    default void assumeStreamLimit(int limit) {}
}
