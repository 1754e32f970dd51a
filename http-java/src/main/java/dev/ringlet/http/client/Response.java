package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.IncomingBody;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.Statuses;
import dev.ringlet.http.internal.Syntax;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** A call from its response's head on. It tells the call how the reading goes. Any thread may read its public fields. */
public final class Response implements IncomingBody.Owner {
    static final int SWITCHING_PROTOCOLS = 101;
    static final int TOO_LARGE = 502;

    // What one task may unpack, since a little gzip can stand for a great deal.
    private static final int UNPACKED_BYTES_PER_TASK = 256 * 1024;

    public final Call call;
    public final Url url;
    public final ResponseHead head;
    public final HttpVersion version;
    public final @Nullable SSLSession tlsSession;
    public final IncomingBody body;

    /** Null unless the server has switched protocols. */
    public final @Nullable OutgoingBody upgradedOutput;

    /** Null if the request has no body. */
    public final @Nullable CompletableFuture<Boolean> uploaded;

    private final ClientStream stream;
    // What the reader takes from: the stream's own queue, or what has been unpacked of it.
    private final BodyQueue queue;
    private final @Nullable Gunzip gunzip;
    private int bytesLeftToUnpack = UNPACKED_BYTES_PER_TASK;
    private boolean isReaderWaiting;
    boolean isEnded;

    @SuppressWarnings("this-escape")
    Response(
            Call call,
            Attempt attempt,
            Request request,
            ResponseHead head,
            boolean unpacksGzip,
            @Nullable CompletableFuture<Boolean> uploaded) {
        this.call = call;
        url = request.url();
        this.uploaded = uploaded;
        stream = attempt.stream;
        version = attempt.connection.protocol.version();
        tlsSession = attempt.connection.transport.tlsSession();
        if (unpacksGzip && hasGzipBody(request, head)) {
            Headers fields = head.headers().remove("Content-Encoding").remove("Content-Length");
            this.head = new ResponseHead(head.status(), head.reason(), fields, MessageStream.UNKNOWN_LENGTH);
            queue = new BodyQueue(attempt.connection.transport.bodyMemory);
            queue.stopCounting();
            gunzip = new Gunzip(stream.body(), queue);
        } else {
            this.head = head;
            queue = stream.body();
            gunzip = null;
        }
        body = new IncomingBody(queue, call.calls, this);
        upgradedOutput = head.status() == SWITCHING_PROTOCOLS ? new OutgoingBody(stream, call.calls) : null;
    }

    private static boolean hasGzipBody(Request request, ResponseHead head) {
        List<String> codings = Syntax.members(String.join(",", head.headers().getAll("Content-Encoding")));
        return (codings.equals(List.of("gzip")) || codings.equals(List.of("x-gzip")))
                && !request.head().method().equals("HEAD")
                && Statuses.allowsBody(head.status());
    }

    boolean isEventStream() {
        String type = "text/event-stream";
        return head.headers().get("Content-Type") instanceof String stated
                && stated.regionMatches(true, 0, type, 0, type.length());
    }

    /** Drops what is unread, and fails the next read. */
    void discard(IOException cause) {
        stream.body().discard(cause);
        if (gunzip != null) {
            queue.discard(cause);
            gunzip.close();
        }
    }

    @Override
    public int tooLargeStatus() {
        return TOO_LARGE;
    }

    @Override
    public void bodyRead() {
        stream.bodyRead();
        call.watchPause(true);
        checkEnd();
    }

    @Override
    public void setReaderWaiting(boolean isWaiting) {
        isReaderWaiting = isWaiting;
        call.watchPause(false);
    }

    /** The reader may have given the body up by itself, for want of heap. */
    @Override
    public void readFailed(IOException cause) {
        if (!(cause instanceof HttpException refusal && refusal.status() == TOO_LARGE)) {
            call.failSoon(cause);
        }
    }

    boolean isReaderWaiting() {
        return isReaderWaiting && !isEnded;
    }

    /** Notices the body's end, or its failure, though no read may ever ask. */
    void checkEnd() {
        if (stream.body().isWhole()) {
            stream.body().stopCounting();
        }
        if (gunzip != null) {
            unpack(gunzip);
        }
        try {
            if (!isEnded && queue.readable() < 0) {
                isEnded = true;
                body.noteEnd();
                call.responseEnded(head.status());
            }
        } catch (IOException e) {
            call.failSoon(e);
        }
    }

    private void unpack(Gunzip from) {
        int handled = bytesLeftToUnpack > 0 ? from.advance(bytesLeftToUnpack) : 0;
        if (handled == 0) {
            return;
        }
        stream.bodyRead();
        call.watchPause(true);
        bytesLeftToUnpack -= handled;
        if (bytesLeftToUnpack <= 0) {
            Loops.post(call.calls.loop(), () -> {
                bytesLeftToUnpack = UNPACKED_BYTES_PER_TASK;
                call.advance();
            });
        }
    }

    void changed() {
        checkEnd();
        body.changed();
        if (upgradedOutput != null) {
            upgradedOutput.changed();
        }
    }
}
