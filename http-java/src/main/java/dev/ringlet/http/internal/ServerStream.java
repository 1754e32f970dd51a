package dev.ringlet.http.internal;

import dev.ringlet.fs.SequentialReader;
import dev.ringlet.io.Completion;

/** A server's side of one exchange. Sending on a stream that has been aborted does nothing. */
public interface ServerStream extends MessageStream {
    RequestHead request();

    Transport transport();

    /** Called once, inside {@link ServerContext#dispatch}, before any other call that changes the stream. */
    void setListener(StreamListener listener);

    /** Tells whether the output is too full for another response's head. If so, it runs {@code retry} once that is over. */
    default boolean defersHandler(Runnable retry) {
        return false;
    }

    /** Says whether a reader is waiting for the client. The timeout for a pause in a body runs only while one is. */
    void setReaderWaiting(boolean isWaiting);

    /** Sends a 1xx response. A 100 goes only to a client that is waiting for one. */
    void inform(ResponseHead head);

    /** Sends the final head. With {@code isLast} the response ends there, whatever length it states. */
    void respond(ResponseHead head, boolean isLast);

    /**
     * Says, once, that the response has ended or been reset, and that the handler is done. What is unread of the request
     * is to be dropped, and the listener is not called again.
     */
    void release();

    /** Sends a 101. From then on {@code rawInput} and the writes are the connection's raw bytes. Only HTTP/1 can do it. */
    default void upgrade(ResponseHead head, BodyQueue rawInput) {
        throw new UnsupportedOperationException(request().version() + " has no upgrades");
    }

    /** Tells whether the response's body can go from a file to the socket as it is. */
    default boolean canTransfer() {
        return false;
    }

    /** Sends up to {@code maxBytes} of the body from a file, after what has been written. It needs no room. */
    default void transfer(SequentialReader source, long maxBytes, Completion<Long> completion) {
        throw new UnsupportedOperationException(request().version() + " cannot send a file as it is");
    }
}
