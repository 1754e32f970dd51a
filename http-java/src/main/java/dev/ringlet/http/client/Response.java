package dev.ringlet.http.client;

import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.IncomingBody;
import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.http.internal.ResponseHead;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** A call from its response's head on. It tells the call how the reading goes. Any thread may read its public fields. */
public final class Response implements IncomingBody.Owner {
    static final int SWITCHING_PROTOCOLS = 101;
    static final int TOO_LARGE = 502;

    public final Call call;
    public final ResponseHead head;
    public final HttpVersion version;
    public final @Nullable SSLSession tlsSession;
    public final IncomingBody body;

    /** Null unless the server has switched protocols. */
    public final @Nullable OutgoingBody upgradedOutput;

    /** Null if the request has no body. */
    public final @Nullable CompletableFuture<Boolean> uploaded;

    private final ClientStream stream;
    private boolean isReaderWaiting;
    boolean isEnded;

    @SuppressWarnings("this-escape")
    Response(Call call, Attempt attempt, ResponseHead head, @Nullable CompletableFuture<Boolean> uploaded) {
        this.call = call;
        this.head = head;
        this.uploaded = uploaded;
        stream = attempt.stream;
        version = attempt.connection.protocol.version();
        tlsSession = attempt.connection.transport.tlsSession();
        body = new IncomingBody(stream.body(), call.calls, this);
        upgradedOutput = head.status() == SWITCHING_PROTOCOLS ? new OutgoingBody(stream, call.calls) : null;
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
        try {
            if (!isEnded && stream.body().readable() < 0) {
                isEnded = true;
                body.noteEnd();
                call.responseEnded(head.status());
            }
        } catch (IOException e) {
            call.failSoon(e);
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
