package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;

/** How a frame states the length of its payload. The length is unsigned, and does not count the prefix. */
public enum LengthPrefix {
    /** One byte. */
    BYTE(1, false),
    /** Two bytes, big-endian. */
    SHORT(2, false),
    /** Two bytes, little-endian. */
    SHORT_LE(2, true),
    /** Four bytes, big-endian, as {@link java.io.DataOutput#writeInt} writes them. */
    INT(4, false),
    /** Four bytes, little-endian. */
    INT_LE(4, true),
    /** One to five bytes of seven bits each, as protobuf's {@code writeDelimitedTo} writes them. */
    VARINT(5, true);

    private static final int MORE = 0x80;

    private final int maxWidth;
    private final boolean littleEndian;

    LengthPrefix(int maxWidth, boolean littleEndian) {
        this.maxWidth = maxWidth;
        this.littleEndian = littleEndian;
    }

    /**
     * Returns the payload with this prefix before it.
     *
     * @throws IllegalArgumentException if the prefix cannot state its length
     */
    public byte[] frame(byte[] payload) {
        int longest = maxWidth < Integer.BYTES ? (1 << (Byte.SIZE * maxWidth)) - 1 : Integer.MAX_VALUE - maxWidth;
        int length = Settings.checkRange("the payload's length", payload.length, 0, longest);
        int width =
                this == VARINT ? Math.ceilDiv(Integer.SIZE - Integer.numberOfLeadingZeros(length | 1), 7) : maxWidth;
        byte[] frame = new byte[width + length];
        for (int i = 0; i < width; i++) {
            int bits = length >>> shift(i);
            frame[i] = (byte) (this == VARINT && i < width - 1 ? bits | MORE : bits);
        }
        System.arraycopy(payload, 0, frame, width, length);
        return frame;
    }

    private int shift(int index) {
        return (this == VARINT ? 7 : Byte.SIZE) * (littleEndian ? index : maxWidth - 1 - index);
    }
}
