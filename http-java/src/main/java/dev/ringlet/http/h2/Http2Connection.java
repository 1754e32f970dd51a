package dev.ringlet.http.h2;

import dev.ringlet.LoopLocal;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.Loops;
import dev.ringlet.http.internal.StreamListener;
import dev.ringlet.http.internal.Transport;
import dev.ringlet.http.internal.Windows;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What the two roles share of a connection. Each advance first takes all the frames that have come, and only then runs
 * users' code. So a handler finds a small body already there, and none starts for a request that was reset at once.
 */
abstract class Http2Connection<S extends Http2Stream> implements Transport.Protocol, FrameListener {
    private static final int MAX_UNSENT_REPLIES = 10_000;
    private static final Duration LAST_SEND_TIMEOUT = Duration.ofSeconds(2);

    // The connections of a loop build their frames in one array, so that an idle one holds none.
    private static final LoopLocal<byte[]> SCRATCH =
            new LoopLocal<>(_ -> new byte[Frame.HEADER_BYTES + Frame.MAX_PAYLOAD_BYTES]);

    final Transport transport;
    final HeadLimits limits;
    final FrameReader reader;
    final FrameWriter writer;
    final SendScheduler scheduler;
    final ReceiveWindows receiveWindows;
    /** The streams that are open or half closed. */
    final Map<Integer, S> streams = new HashMap<>();
    /** The highest stream that the client has opened. */
    int lastStreamId;

    /** Whether the peer has acknowledged our SETTINGS. */
    boolean knowsOurSettings;

    /** Grows with each head or piece of a body that is sent, and each piece that is received. */
    long usefulFrames;

    /** How many frames may yet come for streams that this side has reset, through no fault of the peer. */
    int crossingFrames;

    long peerInitialWindow = Frame.DEFAULT_WINDOW;
    boolean isEnded;

    private final boolean isServer;
    private final HpackDecoder decoder = new HpackDecoder();
    private final ArrayDeque<Http2Stream> withNews = new ArrayDeque<>();
    private final RateLimit pings;
    private final RateLimit settings;
    private final RateLimit emptyFrames;
    private @Nullable Deadline lastSend;

    Http2Connection(Transport transport, HeadLimits limits, Windows windows, int maxStreams, boolean isServer) {
        this.transport = transport;
        this.limits = limits;
        this.isServer = isServer;

        reader = new FrameReader(this, limits, isServer);
        writer = new FrameWriter(transport.output, SCRATCH.get());
        scheduler = new SendScheduler(transport);
        receiveWindows = new ReceiveWindows(writer, windows, maxStreams);
        pings = new RateLimit(transport.loop, "PING frames", 1000, 100);
        settings = new RateLimit(transport.loop, "SETTINGS frames", 100, 10);
        emptyFrames = new RateLimit(transport.loop, "empty frames", 1000, 100);
    }

    /** Takes a header block for a stream that is not open. */
    abstract void headersWithoutStream(int streamId, HeaderBlock block, boolean isLast) throws ConnectionError;

    /** Learns of DATA for a stream that has closed. */
    void dataAfterClose(int streamId) throws ConnectionError {}

    /** Aborts a stream that the peer has reset. */
    abstract void resetByPeer(S stream, int errorCode) throws ConnectionError;

    /** Learns that a stream has been reset for a fault of the peer. */
    void streamFailed() throws ConnectionError {}

    /** Ends each advance, after the streams' listeners have run. */
    abstract void advanced();

    /** Learns, once, that no more frames will be read. */
    abstract void ended();

    /** Returns the highest stream of the peer that may have been processed. */
    abstract int lastProcessedId();

    /** Sends this side's settings, with one of the role's own, and takes the transport over. */
    final void start(int setting, int value) {
        writer.settings(
                setting,
                value,
                Frame.INITIAL_WINDOW_SIZE,
                receiveWindows.initialWindow,
                Frame.MAX_HEADER_LIST_SIZE,
                Field.listSize(limits));
        receiveWindows.grant();
        transport.start(this);
    }

    @Override
    public final void advance() {
        try {
            reader.read(transport.input.buffer());
            if (writer.unsentReplies() > MAX_UNSENT_REPLIES) {
                throw ConnectionError.limit("more than " + MAX_UNSENT_REPLIES + " replies wait to be read");
            }
        } catch (ConnectionError error) {
            Loops.LOG.log(System.Logger.Level.DEBUG, () -> "Closing " + transport + ": " + error.getMessage());
            finish(error.code, error);
            return;
        }
        deliverNews();
        scheduler.giveTurns();
        if (!isEnded) {
            receiveWindows.reopen(streams.values());
            advanced();
        }
    }

    @Override
    public final void closed(IOException cause) {
        Deadline.close(lastSend);
        end(StreamListener.Abort.DISCONNECTED, cause);
    }

    @Override
    public final void data(int streamId, ByteBuffer source, int byteCount, int paddingBytes, boolean isLast)
            throws ConnectionError {
        S stream = find(streamId);
        receiveWindows.arrived(byteCount + paddingBytes);
        if (byteCount > 0) {
            usefulFrames++;
        } else if (!isLast || stream == null) {
            ignored();
        }
        if (stream == null) {
            dataAfterClose(streamId);
        }
        if (stream == null || !stream.receiveData(source, byteCount, paddingBytes, isLast)) {
            FrameReader.skip(source, byteCount);
        }
    }

    @Override
    public final void headers(int streamId, byte[] bytes, int offset, int byteCount, boolean isLast)
            throws ConnectionError {
        // Even an unwanted block changes the table.
        HeaderBlock block = new HeaderBlock(limits, isServer);
        decoder.decode(bytes, offset, byteCount, block);
        S stream = streamId > lastStreamId ? null : streams.get(streamId);
        if (stream == null) {
            headersWithoutStream(streamId, block, isLast);
        } else {
            stream.receiveHeaders(block, isLast);
        }
    }

    @Override
    public final void reset(int streamId, int errorCode) throws ConnectionError {
        S stream = find(streamId);
        if (stream == null) {
            ignored();
        } else {
            resetByPeer(stream, errorCode);
        }
    }

    @Override
    public void setting(int identifier, long value) throws ConnectionError {
        boolean isValid = switch (identifier) {
            case Frame.ENABLE_PUSH -> value == 0 || (value == 1 && isServer);
            case Frame.MAX_FRAME_SIZE -> value >= Frame.MAX_PAYLOAD_BYTES && value < 1 << 24;
            default -> true;
        };
        if (!isValid) {
            throw ConnectionError.protocol("setting " + identifier + " cannot be " + value);
        }
        if (identifier == Frame.HEADER_TABLE_SIZE) {
            writer.limitHeaderTable(value);
        } else if (identifier == Frame.INITIAL_WINDOW_SIZE) {
            peerInitialWindow = checkWindow(value);
        }
    }

    @Override
    public void settingsEnded(boolean isAck) throws ConnectionError {
        settings.count(usefulFrames);
        knowsOurSettings |= isAck;
        receiveWindows.awaitsAck &= !isAck;
        if (!isAck) {
            for (S stream : streams.values()) {
                checkWindow(stream.sendWindow());
                stream.sendWindowChanged();
            }
            writer.settingsAck();
        }
    }

    @Override
    public void ping(long payload, boolean isAck) throws ConnectionError {
        pings.count(usefulFrames);
        if (!isAck) {
            writer.ping(payload, true);
        }
    }

    @Override
    public final void windowUpdate(int streamId, int increment) throws ConnectionError {
        if (streamId == 0) {
            scheduler.windowUpdate(increment);
        } else if (find(streamId) instanceof Http2Stream stream) {
            stream.windowUpdate(increment);
        }
    }

    @Override
    public final void ignored() throws ConnectionError {
        if (crossingFrames > 0) {
            crossingFrames--;
        } else {
            emptyFrames.count(usefulFrames);
        }
    }

    final void sent(int byteCount) {
        usefulFrames += 1 + byteCount / Frame.MAX_PAYLOAD_BYTES;
        scheduler.sent(byteCount);
    }

    /** Has the stream's listener run later in this advance, or in the next. */
    final void announce(Http2Stream stream) {
        if (!stream.hasNews && stream.listener != null) {
            stream.hasNews = true;
            withNews.addLast(stream);
            transport.wake();
        }
    }

    /** Forgets a stream that has closed. */
    void remove(Http2Stream stream) {
        streams.remove(stream.id);
    }

    void sendReset(int streamId, ErrorCode code) {
        writer.reset(streamId, code);
    }

    /** Returns the stream, or null if it has closed. */
    final @Nullable S find(int streamId) throws ConnectionError {
        if (streamId > lastStreamId || streamId % 2 == 0) {
            throw ConnectionError.protocol("stream " + streamId + " has not been opened");
        }
        return streams.get(streamId);
    }

    /** Sends GOAWAY, aborts the streams that remain, and closes. */
    final void finish(ErrorCode code, IOException cause) {
        if (isEnded) {
            return;
        }
        boolean isFault = code != ErrorCode.NO_ERROR;
        writer.goAway(lastProcessedId(), code, isFault ? String.valueOf(cause.getMessage()) : "");
        transport.finish();
        // A client has no timeout for sends.
        if (isFault || !isServer) {
            lastSend = new Deadline(transport.loop, Deadline.Kind.PEER, () -> transport.close(cause))
                    .set(LAST_SEND_TIMEOUT);
        }
        end(StreamListener.Abort.DISCONNECTED, cause);
    }

    /** Aborts every stream, and runs their listeners now. */
    final void end(StreamListener.Abort kind, IOException cause) {
        if (isEnded) {
            return;
        }
        isEnded = true;
        for (S stream : List.copyOf(streams.values())) {
            stream.abort(kind, cause);
        }
        receiveWindows.close();
        ended();
        deliverNews();
    }

    private void deliverNews() {
        for (Http2Stream next = withNews.pollFirst(); next != null; next = withNews.pollFirst()) {
            next.hasNews = false;
            next.notifyListener();
        }
    }

    private static long checkWindow(long window) throws ConnectionError {
        if (window > Frame.MAX_WINDOW) {
            throw new ConnectionError(ErrorCode.FLOW_CONTROL_ERROR, "SETTINGS makes a stream's window too large");
        }
        return window;
    }
}
