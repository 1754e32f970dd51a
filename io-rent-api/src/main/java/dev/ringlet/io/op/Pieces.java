package dev.ringlet.io.op;

import dev.ringlet.io.LengthPrefix;
import dev.ringlet.io.internal.Settings;
import java.io.EOFException;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** The {@link Piece} of each call of a buffered reader. A number's limit is its width. */
public final class Pieces {
    public static final Piece<@Nullable String> LINE = new DelimitedPiece.Line();
    public static final Piece<Byte> BYTE = new Numeric<>("readByte", false, number -> (byte) number);
    public static final Piece<Short> SHORT = new Numeric<>("readShort", false, number -> (short) number);
    public static final Piece<Short> SHORT_LE = new Numeric<>("readShortLe", true, number -> (short) number);
    public static final Piece<Integer> INT = new Numeric<>("readInt", false, number -> (int) number);
    public static final Piece<Integer> INT_LE = new Numeric<>("readIntLe", true, number -> (int) number);
    public static final Piece<Long> LONG = new Numeric<>("readLong", false, number -> number);
    public static final Piece<Long> LONG_LE = new Numeric<>("readLongLe", true, number -> number);

    public static final Piece<byte[]> BYTES = new Counted<>("readBytes", true) {
        @Override
        byte[] decode(ByteQueue bytes, int byteCount, int limit) {
            return bytes.peek(0, byteCount);
        }

        @Override
        int payloadStart(ByteQueue bytes) {
            return 0;
        }
    };

    public static final Piece<byte[]> PEEK = new Counted<>("peek", false) {
        @Override
        byte[] decode(ByteQueue bytes, int byteCount, int limit) {
            return bytes.peek(0, byteCount);
        }
    };

    public static final Piece<String> STRING = new Counted<>("readString", true) {
        @Override
        String decode(ByteQueue bytes, int byteCount, int limit) {
            return bytes.text(byteCount);
        }
    };

    public static final Piece<Boolean> REQUEST = new Counted<>("request", false) {
        @Override
        int measure(ByteQueue bytes, int limit, int seenBytes, boolean atEnd) {
            return atEnd ? Math.min(limit, bytes.size()) : limit;
        }

        @Override
        Boolean decode(ByteQueue bytes, int byteCount, int limit) {
            return byteCount == limit;
        }
    };

    private Pieces() {}

    public static Piece<? extends Number> number(int width, boolean isLittleEndian) {
        return switch (width) {
            case Byte.BYTES -> BYTE;
            case Short.BYTES -> isLittleEndian ? SHORT_LE : SHORT;
            case Integer.BYTES -> isLittleEndian ? INT_LE : INT;
            default -> isLittleEndian ? LONG_LE : LONG;
        };
    }

    public static Piece<byte @Nullable []> frame(LengthPrefix prefix) {
        return FramePiece.of(prefix);
    }

    public static Piece<byte @Nullable []> until(byte[] delimiter) {
        Settings.checkRange("the delimiter's length", delimiter.length, 1, ByteQueue.MAX_BYTES);
        return new DelimitedPiece.Until(delimiter);
    }

    private abstract static class Counted<T> extends Piece<T> {
        Counted(String name, boolean isConsumed) {
            super(name, "byteCount", isConsumed);
        }

        @Override
        int measure(ByteQueue bytes, int limit, int seenBytes, boolean atEnd) throws EOFException {
            return unlessCutShort(bytes, limit, atEnd);
        }
    }

    private static final class Numeric<T> extends Counted<T> {
        private final boolean isLittleEndian;
        private final LongFunction<T> box;

        Numeric(String name, boolean isLittleEndian, LongFunction<T> box) {
            super(name, true);
            this.isLittleEndian = isLittleEndian;
            this.box = box;
        }

        @Override
        T decode(ByteQueue bytes, int byteCount, int limit) {
            return box.apply(bytes.firstNumber(byteCount, isLittleEndian));
        }
    }
}
