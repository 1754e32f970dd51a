package dev.ringlet.http.h2;

import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.ClientConnection;
import dev.ringlet.http.internal.ClientStream;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.http.internal.Windows;
import java.io.EOFException;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.List;

/** The client's side of a connection. It has no timeouts of its own. */
public final class Http2ClientConnection extends Http2Connection<Http2ClientStream> implements ClientConnection {
    // However many the server allows, since each may hold a window's worth of memory.
    private static final int MAX_STREAMS = 1000;

    // Two heads, trailers or an empty last DATA, and the server's own reset.
    private static final int FRAMES_CROSSING_A_RESET = 4;
    private static final int MAX_CROSSING_FRAMES = 100 * MAX_STREAMS;

    private final Runnable onChange;
    private int maxStreams = Frame.ASSUMED_STREAMS;
    private boolean isLimitStated;
    private boolean isDraining;
    private boolean hasTakenRequests;
    private boolean hasChanged;
    private String goAwayReason = "";

    /** Starts on a new connection. {@code onChange} runs when its room or reusability may have changed. */
    public Http2ClientConnection(Transport transport, HeadLimits limits, Windows windows, Runnable onChange) {
        super(transport, limits, windows, MAX_STREAMS, false);
        this.onChange = onChange;
        transport.output.readOnAfterFailure();
        writer.preface();
        start(Frame.ENABLE_PUSH, 0);
    }

    @Override
    public HttpVersion version() {
        return HttpVersion.HTTP_2;
    }

    @Override
    public boolean hasRoom() {
        return isReusable() && streams.size() < maxStreams;
    }

    @Override
    public boolean isReusable() {
        return !isDraining && !isEnded && !transport.input.isEnded() && transport.output.failure() == null;
    }

    @Override
    public int streamCount() {
        return streams.size();
    }

    @Override
    public int streamLimit() {
        return maxStreams;
    }

    @Override
    public void assumeStreamLimit(int limit) {
        maxStreams = Math.clamp(limit, 1, maxStreams);
    }

    @Override
    public boolean hasTakenRequests() {
        return hasTakenRequests;
    }

    @Override
    public void ping() {
        if (!isEnded) {
            writer.ping(0, false);
        }
    }

    @Override
    public ClientStream open(RequestHead head, StreamListener listener) {
        if (!hasRoom()) {
            throw new IllegalStateException("the connection has no room for another stream");
        }
        lastStreamId = lastStreamId == 0 ? 1 : lastStreamId + 2;
        isDraining = lastStreamId == Frame.MAX_STREAM_ID;
        Http2ClientStream stream = new Http2ClientStream(this, lastStreamId, head, listener);
        streams.put(lastStreamId, stream);
        stream.sendHead(head);
        return stream;
    }

    @Override
    public void close(IOException cause) {
        if (isEnded) {
            // Its last frames are on their way, for a bounded time.
            return;
        }
        if (streams.isEmpty()) {
            transport.setLinger(Transport.Linger.SHORT);
            finish(ErrorCode.NO_ERROR, cause);
        } else {
            end(StreamListener.Abort.STOPPED, cause);
            transport.close(cause);
        }
    }

    @Override
    public void setting(int identifier, long value) throws ConnectionError {
        super.setting(identifier, value);
        if (identifier == Frame.MAX_CONCURRENT_STREAMS) {
            maxStreams = (int) Math.min(value, MAX_STREAMS);
            isLimitStated = true;
        }
    }

    @Override
    public void settingsEnded(boolean isAck) throws ConnectionError {
        super.settingsEnded(isAck);
        if (!isLimitStated) {
            maxStreams = MAX_STREAMS;
        }
        hasChanged = true;
    }

    @Override
    public void goAway(int lastProcessedId, int errorCode, String detail) throws ConnectionError {
        ignored();
        // The highest number only warns of the real GOAWAY (RFC 9113, 6.8).
        hasTakenRequests = lastProcessedId > 0 && lastProcessedId <= lastStreamId;
        isDraining = true;
        hasChanged = true;
        goAwayReason = " (GOAWAY with " + ErrorCode.nameOf(errorCode) + (detail.isEmpty() ? "" : ": " + detail) + ")";
        for (Http2ClientStream stream : List.copyOf(streams.values())) {
            if (stream.id > lastProcessedId) {
                stream.refused(errorCode, new IOException("The server did not process the request" + goAwayReason));
            }
        }
    }

    @Override
    void headersWithoutStream(int streamId, HeaderBlock block, boolean isLast) throws ConnectionError {
        // A response that crossed our reset, if the stream was ever open.
        find(streamId);
        ignored();
    }

    @Override
    void resetByPeer(Http2ClientStream stream, int errorCode) {
        IOException cause = new IOException("The server reset the stream with " + ErrorCode.nameOf(errorCode));
        if (errorCode == ErrorCode.REFUSED_STREAM.number || errorCode == ErrorCode.HTTP_1_1_REQUIRED.number) {
            stream.refused(errorCode, cause);
        } else {
            stream.abort(StreamListener.Abort.RESET, cause);
        }
    }

    @Override
    void sendReset(int streamId, ErrorCode code) {
        super.sendReset(streamId, code);
        crossingFrames = Math.min(crossingFrames + FRAMES_CROSSING_A_RESET, MAX_CROSSING_FRAMES);
    }

    @Override
    void remove(Http2Stream stream) {
        super.remove(stream);
        hasChanged = true;
    }

    @Override
    int lastProcessedId() {
        return 0;
    }

    @Override
    void advanced() {
        if (transport.input.isEnded()) {
            transport.close(new EOFException("The server closed the connection" + goAwayReason));
        } else if (isDraining && streams.isEmpty()) {
            transport.setLinger(Transport.Linger.SHORT);
            finish(ErrorCode.NO_ERROR, new ClosedChannelException());
        } else if (hasChanged) {
            hasChanged = false;
            onChange.run();
        }
    }

    @Override
    void ended() {
        onChange.run();
    }
}
