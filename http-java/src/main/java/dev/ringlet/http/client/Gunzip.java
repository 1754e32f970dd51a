package dev.ringlet.http.client;

import dev.ringlet.http.internal.BodyQueue;
import java.io.EOFException;
import java.io.IOException;
import java.util.zip.CRC32;
import java.util.zip.DataFormatException;
import java.util.zip.Inflater;
import java.util.zip.ZipException;

/** Unpacks a gzip body (RFC 1952) as it arrives, and only a little ahead of its reader. The JDK's stream would block. */
final class Gunzip {
    private static final int PIECE_BYTES = 16 * 1024;
    private static final int MAX_AHEAD_BYTES = 64 * 1024;

    private static final int MAGIC_AND_METHOD = 0x088b1f;
    private static final int HAS_HEADER_CHECK = 2;
    private static final int HAS_EXTRA = 4;
    private static final int HAS_NAME = 8;
    private static final int HAS_COMMENT = 16;

    /** The parts of a member, in order. A length of 0 means that the part shows its own end. */
    private enum Part {
        MAGIC_AND_FLAGS(4, 0),
        TIME_AND_SYSTEM(6, 0),
        EXTRA_LENGTH(2, HAS_EXTRA),
        EXTRA(0, HAS_EXTRA),
        NAME(0, HAS_NAME),
        COMMENT(0, HAS_COMMENT),
        HEADER_CHECK(2, HAS_HEADER_CHECK),
        DATA(0, 0),
        CHECK_AND_SIZE(8, 0);

        final int length;
        final int flag;

        Part(int length, int flag) {
            this.length = length;
            this.flag = flag;
        }
    }

    private static final Part[] PARTS = Part.values();

    private final BodyQueue packed;
    private final BodyQueue unpacked;
    private final Inflater inflater = new Inflater(true);
    private final CRC32 check = new CRC32();
    private final byte[] input = new byte[PIECE_BYTES];
    private final byte[] output = new byte[PIECE_BYTES];
    private int position;
    private int limit;

    private int partIndex;
    private int flags;
    private int extraLength;
    // The bytes of the present part so far, and their little-endian value.
    private int partBytes;
    private long value;

    Gunzip(BodyQueue packed, BodyQueue unpacked) {
        this.packed = packed;
        this.unpacked = unpacked;
    }

    /** Works until the reader has enough, or about {@code maxBytes} have been handled. Returns how many were. */
    int advance(int maxBytes) {
        int handled = 0;
        try {
            while (handled < maxBytes
                    && unpacked.size() < MAX_AHEAD_BYTES
                    && !unpacked.isWhole()
                    && !unpacked.hasFailed()) {
                int byteCount = PARTS[partIndex] == Part.DATA ? inflate() : readFraming();
                if (byteCount == 0 && !refill()) {
                    break;
                }
                handled += byteCount;
            }
        } catch (IOException e) {
            unpacked.cut(e);
            close();
        }
        return handled;
    }

    void close() {
        inflater.end();
    }

    /** Returns false if no input is there. */
    private boolean refill() throws IOException {
        int byteCount = Math.min(packed.readable(), input.length);
        if (byteCount < 0) {
            if (partIndex != 0 || partBytes != 0) {
                throw new EOFException("The response's gzip data ends too early");
            }
            unpacked.end(packed.trailers());
            close();
        }
        position = 0;
        limit = 0;
        packed.read(this::takeInput, Math.max(byteCount, 0));
        return byteCount > 0;
    }

    private void takeInput(byte[] source, int offset, int byteCount) {
        System.arraycopy(source, offset, input, limit, byteCount);
        limit += byteCount;
    }

    /** Returns 0 if it needs more input, as {@link #readFraming} does. */
    private int inflate() throws ZipException {
        inflater.setInput(input, position, limit - position);
        int byteCount;
        try {
            byteCount = inflater.inflate(output);
        } catch (DataFormatException e) {
            throw malformed(String.valueOf(e.getMessage()));
        }
        int used = limit - inflater.getRemaining() - position;
        position += used;
        check.update(output, 0, byteCount);
        unpacked.append(output, 0, byteCount);
        if (inflater.finished()) {
            nextPart();
            return used + byteCount + 1;
        }
        return used + byteCount;
    }

    private int readFraming() throws ZipException {
        if (position == limit) {
            return 0;
        }
        long next = input[position++] & 0xff;
        value |= next << (Byte.SIZE * partBytes++);
        Part part = PARTS[partIndex];
        boolean isPartEnded = switch (part) {
            case NAME, COMMENT -> next == 0;
            case EXTRA -> partBytes == extraLength;
            default -> partBytes == part.length;
        };
        if (isPartEnded) {
            partEnded(part);
            nextPart();
        }
        return 1;
    }

    private void partEnded(Part part) throws ZipException {
        switch (part) {
            case MAGIC_AND_FLAGS -> {
                if ((value & 0xffffff) != MAGIC_AND_METHOD) {
                    throw malformed("it does not start as gzip does");
                }
                flags = (int) (value >> 24);
            }
            case EXTRA_LENGTH -> {
                extraLength = (int) value;
                flags &= extraLength == 0 ? ~HAS_EXTRA : flags;
            }
            case CHECK_AND_SIZE -> {
                if (value != (inflater.getBytesWritten() << Integer.SIZE | check.getValue())) {
                    throw malformed("its checksum or size is wrong");
                }
                // Another member may follow.
                inflater.reset();
                check.reset();
            }
            default -> {}
        }
    }

    private void nextPart() {
        partBytes = 0;
        value = 0;
        do {
            partIndex = (partIndex + 1) % PARTS.length;
        } while ((flags & PARTS[partIndex].flag) != PARTS[partIndex].flag);
    }

    private static ZipException malformed(String reason) {
        return new ZipException("The response's gzip data is malformed: " + reason);
    }
}
