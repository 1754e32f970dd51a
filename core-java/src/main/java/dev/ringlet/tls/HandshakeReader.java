package dev.ringlet.tls;

import java.nio.ByteBuffer;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Finds the handshake messages in one direction's records, however they are split, up to where encryption starts. One
 * thread at a time may use it.
 */
final class HandshakeReader {
    private static final int MESSAGE_HEADER_BYTES = 4;
    private static final int LENGTH_MASK = 0xffffff;

    interface Listener {
        void message(int type, ByteBuffer body) throws SSLException;
    }

    private final boolean isFromPeer;
    private final Listener listener;
    private final ByteBuffer recordHeader = ByteBuffer.allocate(Engine.HEADER_BYTES);
    private final ByteBuffer messageHeader = ByteBuffer.allocate(MESSAGE_HEADER_BYTES);
    private @Nullable ByteBuffer body;
    private int leftInRecord;
    private boolean isDone;

    HandshakeReader(boolean isFromPeer, Listener listener) {
        this.isFromPeer = isFromPeer;
        this.listener = listener;
    }

    /** Leaves the buffer as it is. */
    void read(ByteBuffer records) throws SSLException {
        for (ByteBuffer input = records.duplicate(); input.hasRemaining() && !isDone; ) {
            if (leftInRecord > 0) {
                ByteBuffer content = input.slice(input.position(), Math.min(leftInRecord, input.remaining()));
                input.position(input.position() + content.remaining());
                leftInRecord -= content.remaining();
                // An alert may be a warning, after which the handshake goes on.
                while (content.hasRemaining() && recordHeader.get(0) == Engine.HANDSHAKE) {
                    readMessage(content);
                }
            } else if (fill(recordHeader, input)) {
                isDone = recordHeader.get(0) != Engine.HANDSHAKE && recordHeader.get(0) != Engine.ALERT;
                leftInRecord = recordHeader.clear().getChar(Engine.LENGTH_OFFSET);
            }
        }
    }

    private void readMessage(ByteBuffer content) throws SSLException {
        if (body == null && fill(messageHeader, content)) {
            int length = messageHeader.clear().getInt(0) & LENGTH_MASK;
            if (isFromPeer) {
                JvmPolicy.checkMessageSize(length);
            }
            body = ByteBuffer.allocate(length);
        }
        if (body instanceof ByteBuffer message && fill(message, content)) {
            body = null;
            listener.message(messageHeader.get(0), message.flip());
        }
    }

    /** Tells whether the target is full. */
    private static boolean fill(ByteBuffer target, ByteBuffer source) {
        int byteCount = Math.min(target.remaining(), source.remaining());
        target.put(source.slice(source.position(), byteCount));
        source.position(source.position() + byteCount);
        return !target.hasRemaining();
    }
}
