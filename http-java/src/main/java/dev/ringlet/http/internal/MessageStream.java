package dev.ringlet.http.internal;

import dev.ringlet.http.Headers;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * The two bodies of one exchange, as a protocol carries them. No method waits or keeps what it is given, and none calls
 * the {@link StreamListener} before it returns. The caller holds a body to its stated length.
 */
public interface MessageStream {
    long UNKNOWN_LENGTH = -1;

    /** Returns the incoming body. Whoever reads from it calls {@link #bodyRead}. */
    BodyQueue body();

    /** Lets the peer replace what has been read. */
    void bodyRead();

    /**
     * Returns how many bytes of the outgoing body can be written now.
     *
     * @throws IOException if the stream has been aborted
     */
    int writable() throws IOException;

    /** Copies from 1 to {@link #writable} bytes. With {@code isLast}, the message ends there without trailers. */
    void write(Output.Source source, int byteCount, boolean isLast);

    /** Ends the outgoing message. It needs no room, and does nothing on an aborted stream. */
    void end(@Nullable Headers trailers);

    /** Gives the exchange up, so that the peer can tell that it is incomplete. Reads and writes then fail. */
    void reset(IOException cause);
}
