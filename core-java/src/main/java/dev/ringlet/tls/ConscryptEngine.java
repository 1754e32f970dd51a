package dev.ringlet.tls;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * Makes Conscrypt's engine keep the contract that {@link Connection} relies on. It works on records in place.
 *
 * <p>Conscrypt passes its output through a buffer of 17 KiB, and its status does not show what waits behind that. It may
 * even have encrypted text that it does not report as consumed yet. So every wrap here goes on until nothing is left.
 */
final class ConscryptEngine extends Engine {
    private final boolean hasExecutor;
    // Null once the handshake has ended.
    private @Nullable ClearHandshake handshake;
    // Conscrypt calls the key and trust managers where it reads, so with an executor each handshake record is a task.
    private @Nullable HeapBytes taskRecord;
    // The last result showed an open session outside a handshake. The getters each take locks and cross into native
    // code, so they are not asked then. The tls-text route of the service benchmark pays for this.
    private boolean isSteady;

    ConscryptEngine(SSLEngine engine, Link link, PeerCheck check, ClearHandshake handshake, boolean hasExecutor) {
        super(engine, link, check);
        this.handshake = handshake;
        this.hasExecutor = hasExecutor;
        DescriptorQueue.countServerEngines(isClient() ? 0 : 1);
    }

    @Override
    HandshakeStatus status() {
        if (isSteady) {
            return HandshakeStatus.NOT_HANDSHAKING;
        } else if (taskRecord != null) {
            return HandshakeStatus.NEED_TASK;
        }
        HandshakeStatus status = engine.getHandshakeStatus();
        // With False Start, a TLS 1.2 client reports the end before the server's Finished, and has no session yet.
        return status == HandshakeStatus.NOT_HANDSHAKING && handshake != null && engine.getHandshakeSession() != null
                ? HandshakeStatus.NEED_UNWRAP
                : status;
    }

    @Override
    void runTasks() throws SSLException {
        HeapBytes record = Objects.requireNonNull(taskRecord);
        taskRecord = null;
        HeapBytes plain = new HeapBytes();
        plain.makeRoom(record.readableBytes());
        var _ = unwrapHandshake(record, record.readableBytes(), plain);
    }

    @Override
    int encrypt(ByteBuffer plain) throws SSLException {
        isSteady = false;
        int taken = 0;
        if (plain.hasRemaining()) {
            SSLEngineResult result =
                    noted(link.queue(plain.remaining() + MAX_OVERHEAD_BYTES, wire -> engine.wrap(plain, wire)));
            taken = result.bytesConsumed();
            if (isSteady) {
                return taken;
            }
        }
        ByteBuffer wire = Scratch.DIRECT.take();
        try {
            while (true) {
                SSLEngineResult result = checked(engine.wrap(taken == 0 ? plain : nothing(), wire.clear()));
                taken += result.bytesConsumed();
                if (result.bytesProduced() == 0) {
                    return taken;
                }
                if (handshake != null) {
                    handshake.sent.read(wire.duplicate().flip());
                }
                link.queue(wire.flip());
            }
        } finally {
            Scratch.DIRECT.giveBack(wire);
        }
    }

    @Override
    SSLEngineResult decrypt(ByteStore wire, int byteCount, ByteStore plain) throws SSLException {
        isSteady = false;
        if (!(handshake instanceof ClearHandshake opening)) {
            return noted(unwrapInPlace(wire, byteCount, plain));
        }
        wire.readInPlace(byteCount, record -> {
            opening.received.read(record);
            return record;
        });
        // A header alone is passed only to be refused.
        if (!hasExecutor || byteCount == HEADER_BYTES) {
            return unwrapHandshake(wire, byteCount, plain);
        }
        HeapBytes copy = new HeapBytes();
        copy.makeRoom(byteCount);
        wire.readInPlace(byteCount, record -> copy.writeInPlace(byteCount, room -> room.put(record)));
        taskRecord = copy;
        return new SSLEngineResult(Status.OK, HandshakeStatus.NEED_TASK, byteCount, 0);
    }

    /** The engine must take each record as {@link ClearHandshake} has: whole, once, and not for data. */
    private SSLEngineResult unwrapHandshake(ByteStore wire, int byteCount, ByteStore plain) throws SSLException {
        SSLEngineResult result = Objects.requireNonNull(handshake).run(() -> unwrapInPlace(wire, byteCount, plain));
        if (result.bytesProduced() > 0 || (result.bytesConsumed() < byteCount && result.getStatus() != Status.CLOSED)) {
            throw malformed(byteCount);
        }
        return result;
    }

    private SSLEngineResult unwrapInPlace(ByteStore wire, int byteCount, ByteStore plain) throws SSLException {
        return checked(wire.readInPlace(
                byteCount, record -> plain.writeInPlace(byteCount, data -> engine.unwrap(record, data))));
    }

    @Override
    Negotiated finishHandshake() throws SSLException {
        Negotiated negotiated = super.finishHandshake();
        handshake = null;
        return negotiated;
    }

    /** Conscrypt's session throws for a name with an underscore. */
    @Override
    List<String> serverNames(SSLSession session) {
        return handshake == null || isClient() ? super.serverNames(session) : handshake.serverNames();
    }

    /** A later handshake is encrypted, so {@link ClearHandshake} could not check it. */
    @Override
    boolean canRenegotiate() {
        return false;
    }

    @Override
    void closeOutbound() throws SSLException {
        isSteady = false;
        super.closeOutbound();
    }

    /** Conscrypt's status does not show a waiting alert. */
    @Override
    void queueAlerts() throws SSLException {
        var _ = encrypt(nothing());
    }

    /** Frees Conscrypt's memory and its two descriptors, which would otherwise wait for a garbage collection. */
    @Override
    void release() throws SSLException {
        isSteady = false;
        DescriptorQueue.countServerEngines(isClient() ? 0 : -1);
        taskRecord = null;
        // It frees them once both directions are closed and it has nothing more to send.
        engine.closeOutbound();
        ByteBuffer unsent = Scratch.DIRECT.take();
        try {
            boolean more = true;
            while (more && !engine.isOutboundDone()) {
                more = engine.wrap(nothing(), unsent.clear()).bytesProduced() > 0;
            }
        } finally {
            Scratch.DIRECT.giveBack(unsent);
            engine.closeInbound();
        }
    }

    @Override
    boolean isInboundDone() {
        return !isSteady && engine.isInboundDone();
    }

    @Override
    boolean isOutboundDone() {
        return !isSteady && engine.isOutboundDone();
    }

    private SSLEngineResult noted(SSLEngineResult result) {
        isSteady = result.getStatus() == Status.OK
                && result.getHandshakeStatus() == HandshakeStatus.NOT_HANDSHAKING
                && result.bytesConsumed() > 0
                && result.bytesProduced() > 0;
        return result;
    }
}
