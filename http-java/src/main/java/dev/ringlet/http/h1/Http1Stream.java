package dev.ringlet.http.h1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.Transport;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** What the two roles share of an HTTP/1 exchange: the incoming body's queue, and the framing of the outgoing one. */
abstract class Http1Stream implements MessageStream {

    private static final byte[] CRLF = {'\r', '\n'};

    final Transport transport;
    final Output output;
    final RequestHead request;
    final BodyQueue body;

    /** Why nothing more can be written, or null. */
    @Nullable
    IOException failure;

    private boolean isChunked;

    Http1Stream(Transport transport, RequestHead request) {
        this.transport = transport;
        this.request = request;
        output = transport.output;
        body = new BodyQueue(transport.bodyMemory);
    }

    @Override
    public final BodyQueue body() {
        return body;
    }

    /** RFC 9112, 7.1. */
    @Override
    public void write(Output.Source source, int byteCount, boolean isLast) {
        if (isChunked) {
            new HeadEncoder().text(Integer.toHexString(byteCount)).lineEnd().writeTo(output);
        }
        source.moveTo(output, byteCount);
        if (isChunked) {
            output.write(CRLF, 0, CRLF.length);
        }
        if (isLast) {
            end(null);
        }
    }

    /** Returns how much of a body may leave the input ahead of its reader. A smaller one frees the connection at once. */
    static int readAhead() {
        return BodyMemory.isFull() ? 4 * 1024 : 64 * 1024;
    }

    /** Adds the header that announces a body in chunks. */
    final void startChunks(HeadEncoder head) {
        isChunked = true;
        head.field("Transfer-Encoding", "chunked");
    }

    final void endChunks(@Nullable Headers trailers) {
        if (isChunked) {
            HeadEncoder encoder = new HeadEncoder().text("0").lineEnd();
            if (trailers != null) {
                encoder.fields(trailers, false);
            }
            encoder.lineEnd().writeTo(output);
        }
    }
}
