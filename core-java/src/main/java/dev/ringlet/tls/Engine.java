package dev.ringlet.tls;

import dev.ringlet.io.IoBuffer;
import java.nio.ByteBuffer;
import java.util.List;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * An {@link SSLEngine} that works on {@link IoBuffer}s, one record at a time. The connection's lock guards it.
 *
 * <p>Records pass through arrays of the current thread, so an idle connection holds none.
 */
final class Engine {
    private static final int HEADER_BYTES = 5;
    private static final int LENGTH_OFFSET = 3;
    private static final int MAX_PLAIN_BYTES = 16 * 1024;
    // The engine wants room for a whole packet, which it puts at 33 KiB once a peer has sent an oversized record.
    private static final int OUTPUT_BYTES = 40 * 1024;
    private static final ThreadLocal<Scratch> SCRATCH = ThreadLocal.withInitial(Scratch::new);

    private static final class Scratch {
        final byte[] input = new byte[Link.RECEIVE_BYTES];
        final ByteBuffer output = ByteBuffer.allocate(OUTPUT_BYTES);
    }

    /** What a handshake agreed on, kept apart because the engine's own getters wait for its running task. */
    record Negotiated(SSLSession session, @Nullable String applicationProtocol, List<String> serverNames) {}

    private final SSLEngine engine;
    private final Link link;

    Engine(SSLEngine engine, Link link) {
        this.engine = engine;
        this.link = link;
    }

    HandshakeStatus status() {
        return engine.getHandshakeStatus();
    }

    /** Outside the lock. A client generates its key shares here. */
    void begin() throws SSLException {
        engine.beginHandshake();
    }

    /** Outside the lock. */
    void runTasks() {
        for (Runnable task; (task = engine.getDelegatedTask()) != null; ) {
            task.run();
        }
    }

    /** Encrypts a record from the start of the sources, which it leaves unconsumed, and returns its plain length. */
    int wrap(List<IoBuffer> sources) throws SSLException {
        Scratch scratch = SCRATCH.get();
        int gathered = 0;
        for (IoBuffer source : sources) {
            int byteCount = Math.min(source.readableBytes(), MAX_PLAIN_BYTES - gathered);
            source.getBytes(0, scratch.input, gathered, byteCount);
            gathered += byteCount;
        }
        SSLEngineResult result =
                checked(engine.wrap(ByteBuffer.wrap(scratch.input, 0, gathered), scratch.output.clear()));
        link.queue(scratch.output.flip());
        return result.bytesConsumed();
    }

    /** Queues a handshake message or alert, if one is due, and tells whether anything changed. */
    boolean wrapControl() throws SSLException {
        long mark = link.mark();
        HandshakeStatus before = status();
        wrap(List.of());
        return link.mark() != mark || status() != before;
    }

    /** Decrypts one record. Returns its data, valid until the next call, or null if no whole record has arrived. */
    @Nullable
    ByteBuffer unwrap() throws SSLException {
        IoBuffer wire = link.received();
        if (wire == null || wire.readableBytes() < HEADER_BYTES) {
            return null;
        }
        int recordBytes = HEADER_BYTES + Short.toUnsignedInt(wire.getShort(LENGTH_OFFSET));
        boolean whole = recordBytes <= wire.readableBytes();
        // The header alone lets the engine refuse what is not TLS, without waiting for a length that means nothing.
        int offered = whole ? recordBytes : HEADER_BYTES;
        Scratch scratch = SCRATCH.get();
        wire.getBytes(0, scratch.input, 0, offered);
        SSLEngineResult result =
                checked(engine.unwrap(ByteBuffer.wrap(scratch.input, 0, offered), scratch.output.clear()));
        wire.skip(result.bytesConsumed());
        if (result.bytesConsumed() > 0 || result.getStatus() == Status.CLOSED) {
            return scratch.output.flip();
        }
        if (whole || recordBytes > wire.capacity()) {
            throw new SSLException("the peer sent a malformed TLS record of " + recordBytes + " bytes");
        }
        return null;
    }

    /** Queues {@code close_notify}. */
    void closeOutbound() throws SSLException {
        engine.closeOutbound();
        queueAlerts();
    }

    void queueAlerts() throws SSLException {
        boolean more = true;
        while (more && status() == HandshakeStatus.NEED_WRAP) {
            more = wrapControl();
        }
    }

    boolean isInboundDone() {
        return engine.isInboundDone();
    }

    boolean isOutboundDone() {
        return engine.isOutboundDone();
    }

    Negotiated negotiated() {
        SSLSession session = engine.getSession();
        String chosen = engine.getApplicationProtocol();
        List<String> names = session instanceof ExtendedSSLSession extended
                ? extended.getRequestedServerNames().stream()
                        .filter(SNIHostName.class::isInstance)
                        .map(name -> ((SNIHostName) name).getAsciiName())
                        .toList()
                : List.of();
        return new Negotiated(session, chosen == null || chosen.isEmpty() ? null : chosen, names);
    }

    private static SSLEngineResult checked(SSLEngineResult result) throws SSLException {
        if (result.getStatus() == Status.BUFFER_OVERFLOW) {
            throw new SSLException("the TLS engine needs more than " + OUTPUT_BYTES + " bytes for one record");
        }
        return result;
    }
}
