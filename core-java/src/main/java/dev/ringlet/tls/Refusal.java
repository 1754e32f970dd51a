package dev.ringlet.tls;

import java.nio.ByteBuffer;
import javax.net.ssl.SSLHandshakeException;

/** Ringlet's own refusal of a handshake that the provider would go on with, at a point where alerts are not encrypted. */
final class Refusal extends SSLHandshakeException {
    static final int HANDSHAKE_FAILURE = 40;
    static final int ILLEGAL_PARAMETER = 47;
    static final int DECODE_ERROR = 50;
    static final int UNRECOGNIZED_NAME = 112;
    static final int NO_APPLICATION_PROTOCOL = 120;

    private static final long serialVersionUID = 1;
    private static final byte FATAL = 2;

    private final int alert;

    Refusal(int alert, String reason) {
        super(reason);
        this.alert = alert;
    }

    /** Returns the record that tells the peer. */
    ByteBuffer alertRecord() {
        return ByteBuffer.wrap(new byte[] {Engine.ALERT, 3, 3, 0, 2, FATAL, (byte) alert});
    }
}
