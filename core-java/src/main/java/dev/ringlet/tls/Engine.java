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
 * <p>Plain bytes are read and written in place. The JDK's ciphers work only on arrays, so records pass through {@link
 * Scratch}.
 *
 * <p>A call that the buffer pool refuses has not touched the engine, and can be repeated.
 */
sealed class Engine permits ConscryptEngine {
    static final int MAX_PLAIN_BYTES = 16 * 1024;
    /** More than any cipher suite adds to a record. */
    static final int MAX_OVERHEAD_BYTES = 128;

    static final int HEADER_BYTES = 5;
    static final int LENGTH_OFFSET = 3;
    static final byte ALERT = 21;
    static final byte HANDSHAKE = 22;

    private static final int MAX_RECORD_BYTES = HEADER_BYTES + MAX_PLAIN_BYTES + 2048;
    private static final int MAX_ALERT_BYTES = 64;
    private static final int FIRST_CONTENT_TYPE = 20;
    private static final int APPLICATION_DATA = 23;
    private static final int MAJOR_VERSION = 3;
    private static final ByteBuffer NOTHING = ByteBuffer.allocateDirect(0);

    /** What a handshake agreed on, kept apart because the engine's own getters wait for its running task. */
    record Negotiated(SSLSession session, @Nullable String applicationProtocol, List<String> serverNames) {}

    final SSLEngine engine;
    final Link link;
    private final PeerCheck check;
    private final boolean isClient;
    // Why the peer may not start another handshake, once the first has ended.
    private @Nullable String renegotiationBar;

    Engine(SSLEngine engine, Link link, PeerCheck check) {
        this.engine = engine;
        this.link = link;
        this.check = check;
        isClient = engine.getUseClientMode();
    }

    final boolean isClient() {
        return isClient;
    }

    HandshakeStatus status() {
        return engine.getHandshakeStatus();
    }

    /** A client generates its key shares here. */
    void begin() throws SSLException {
        engine.beginHandshake();
    }

    /** Outside the lock. */
    void runTasks() throws SSLException {
        for (Runnable task; (task = engine.getDelegatedTask()) != null; ) {
            task.run();
        }
    }

    /** Encrypts a record of the source's bytes, which it leaves unconsumed, and returns how many it took. */
    int wrap(IoBuffer source, int offset, int byteCount) throws SSLException {
        link.reserve(byteCount + MAX_OVERHEAD_BYTES);
        return source.readInPlace(offset + byteCount, plain -> {
            int taken = encrypt(plain.position(offset));
            plain.position(0);
            return taken;
        });
    }

    /** Queues a handshake message or alert, if one is due, and tells whether anything changed. */
    boolean wrapControl() throws SSLException {
        long mark = link.mark();
        HandshakeStatus before = status();
        encrypt(nothing());
        return link.mark() != mark || status() != before;
    }

    /** Queues what the engine makes of the text, and returns how much of that it took. */
    int encrypt(ByteBuffer plain) throws SSLException {
        ByteBuffer wire = Scratch.HEAP.take();
        try {
            int taken = checked(engine.wrap(plain, wire)).bytesConsumed();
            link.queue(wire.flip());
            return taken;
        } finally {
            Scratch.HEAP.giveBack(wire);
        }
    }

    /** Decrypts the next record, and the data records behind it that fit. Returns false if none has arrived whole. */
    boolean unwrap(Inbound inbound) throws SSLException {
        ByteStore wire = link.received();
        int recordBytes = wire == null ? 0 : nextRecordBytes(wire);
        if (wire == null || recordBytes == 0) {
            return false;
        }
        if (recordBytes > Math.min(wire.readableBytes(), Link.RECEIVE_BYTES)) {
            checkHeader(wire, recordBytes, inbound);
            if (recordBytes > Link.RECEIVE_BYTES) {
                throw malformed(recordBytes);
            }
            return false;
        }
        if (renegotiationBar != null && wire.getByte(0) == HANDSHAKE) {
            throw new SSLException("the peer started a TLS renegotiation, which " + renegotiationBar);
        }
        ByteStore plain = inbound.room(recordBytes, wire.readableBytes());
        do {
            HandshakeStatus before = status();
            SSLEngineResult result = decrypt(wire, recordBytes, plain);
            if (result.bytesConsumed() == 0 && result.getStatus() != Status.CLOSED && status() == before) {
                throw malformed(recordBytes);
            }
            if (result.bytesProduced() == 0 || result.getHandshakeStatus() != HandshakeStatus.NOT_HANDSHAKING) {
                break;
            }
            recordBytes = nextRecordBytes(wire);
            // A close_notify that is read early could end writing early.
        } while (recordBytes > MAX_ALERT_BYTES
                && recordBytes <= Math.min(wire.readableBytes(), plain.writableBytes())
                && wire.getByte(0) == APPLICATION_DATA);
        return true;
    }

    SSLEngineResult decrypt(ByteStore wire, int byteCount, ByteStore plain) throws SSLException {
        ByteBuffer record = Scratch.HEAP.take();
        try {
            wire.getBytes(record.array(), record.arrayOffset(), byteCount);
            record.limit(byteCount);
            SSLEngineResult result = checked(plain.writeInPlace(byteCount, data -> engine.unwrap(record, data)));
            wire.skip(result.bytesConsumed());
            return result;
        } finally {
            Scratch.HEAP.giveBack(record);
        }
    }

    /** Lets the engine refuse what is not TLS, without waiting for a length that means nothing. */
    private void checkHeader(ByteStore wire, int recordBytes, Inbound inbound) throws SSLException {
        int type = wire.getByte(0);
        if (type < FIRST_CONTENT_TYPE
                || type > APPLICATION_DATA
                || wire.getByte(1) != MAJOR_VERSION
                || recordBytes > MAX_RECORD_BYTES) {
            decrypt(wire, HEADER_BYTES, inbound.room(HEADER_BYTES, HEADER_BYTES));
        }
    }

    /** Returns 0 if the header has not arrived. */
    private static int nextRecordBytes(ByteStore wire) {
        return wire.readableBytes() < HEADER_BYTES
                ? 0
                : HEADER_BYTES
                        + (Byte.toUnsignedInt(wire.getByte(LENGTH_OFFSET)) << Byte.SIZE)
                        + Byte.toUnsignedInt(wire.getByte(LENGTH_OFFSET + 1));
    }

    static SSLException malformed(int recordBytes) {
        return new SSLException("the peer sent a malformed TLS record of " + recordBytes + " bytes");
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

    /** Frees what the engine holds outside the heap. */
    void release() throws SSLException {}

    boolean isInboundDone() {
        return engine.isInboundDone();
    }

    boolean isOutboundDone() {
        return engine.isOutboundDone();
    }

    /** Checks the peer, after any handshake, and returns what was agreed. */
    Negotiated finishHandshake() throws SSLException {
        SSLSession session = engine.getSession();
        try {
            check.check(session);
        } catch (SSLException e) {
            // Or the next connection would resume it, and fail too.
            session.invalidate();
            throw e;
        }
        String chosen = engine.getApplicationProtocol();
        // RFC 9113, 9.2.1.
        renegotiationBar = "h2".equals(chosen) ? "HTTP/2 forbids" : canRenegotiate() ? null : "this provider refuses";
        return new Negotiated(session, chosen == null || chosen.isEmpty() ? null : chosen, serverNames(session));
    }

    boolean canRenegotiate() {
        return true;
    }

    List<String> serverNames(SSLSession session) {
        return serverNamesOf(session);
    }

    static List<String> serverNamesOf(SSLSession session) {
        return session instanceof ExtendedSSLSession extended
                ? extended.getRequestedServerNames().stream()
                        .filter(SNIHostName.class::isInstance)
                        .map(name -> ((SNIHostName) name).getAsciiName())
                        .toList()
                : List.of();
    }

    static ByteBuffer nothing() {
        return NOTHING.duplicate();
    }

    static SSLEngineResult checked(SSLEngineResult result) throws SSLException {
        if (result.getStatus() == Status.BUFFER_OVERFLOW) {
            throw new SSLException("the TLS engine needs more room than any record does");
        }
        return result;
    }
}
