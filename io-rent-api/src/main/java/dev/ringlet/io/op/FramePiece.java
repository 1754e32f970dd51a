package dev.ringlet.io.op;

import dev.ringlet.io.LengthPrefix;
import java.io.EOFException;
import java.io.IOException;
import java.net.ProtocolException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A payload that follows its length. */
final class FramePiece extends Piece<byte @Nullable []> {
    private static final int MAX_VARINT_BYTES = 5;
    private static final FramePiece[] BY_PREFIX =
            Arrays.stream(LengthPrefix.values()).map(FramePiece::new).toArray(FramePiece[]::new);

    // It is 0 for a varint.
    private final int fixedWidth;
    private final boolean isLittleEndian;

    private FramePiece(LengthPrefix prefix) {
        super("readFrame", "maxBytes", true);
        fixedWidth = prefix == LengthPrefix.VARINT ? 0 : prefix.frame(new byte[0]).length;
        isLittleEndian = prefix == LengthPrefix.SHORT_LE || prefix == LengthPrefix.INT_LE;
    }

    @SuppressWarnings("EnumOrdinal") // The table is built from the enum itself.
    static FramePiece of(LengthPrefix prefix) {
        return BY_PREFIX[prefix.ordinal()];
    }

    @Override
    int measure(ByteQueue bytes, int limit, int seenBytes, boolean atEnd) throws IOException {
        int width = payloadStart(bytes);
        if (width > MAX_VARINT_BYTES) {
            throw new ProtocolException("readFrame: the length prefix has more than " + MAX_VARINT_BYTES + " bytes");
        }
        if (width > bytes.size()) {
            if (atEnd && bytes.size() > 0) {
                throw new EOFException("readFrame: the stream ended inside a length prefix");
            }
            return UNKNOWN;
        }
        long length = statedLength(bytes, width);
        if (length > limit) {
            throw new ProtocolException(
                    "readFrame: the frame of " + length + " bytes is longer than the limit of " + limit + " bytes");
        }
        return unlessCutShort(bytes, width + (int) length, atEnd);
    }

    @Override
    byte[] decode(ByteQueue bytes, int byteCount, int limit) {
        return bytes.peek(payloadStart(bytes), byteCount);
    }

    /** The width of the prefix. For a varint that has not ended, it is one more than was seen. */
    @Override
    int payloadStart(ByteQueue bytes) {
        if (fixedWidth > 0) {
            return fixedWidth;
        }
        int last = 0;
        while (last < Math.min(bytes.size(), MAX_VARINT_BYTES) && bytes.get(last) < 0) {
            last++;
        }
        return last + 1;
    }

    private long statedLength(ByteQueue bytes, int width) {
        if (fixedWidth > 0) {
            return bytes.firstNumber(width, isLittleEndian) & ((1L << (Byte.SIZE * width)) - 1);
        }
        long length = 0;
        for (int i = width - 1; i >= 0; i--) {
            length = (length << 7) | (bytes.get(i) & 0x7f);
        }
        return length;
    }
}
