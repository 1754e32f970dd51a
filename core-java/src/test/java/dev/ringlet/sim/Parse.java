package dev.ringlet.sim;

import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.Completion;
import dev.ringlet.io.LengthPrefix;
import dev.ringlet.io.Operation;
import java.io.EOFException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.function.BiFunction;
import java.util.function.Function;

/**
 * A call of a {@link BufferedRentReader} that makes a value, with a second opinion on what that should be.
 *
 * @param expected takes the unread bytes that are known so far, and whether the stream ends after them
 * @param <T> the value
 */
record Parse<T>(
        String name,
        Function<Completion<T>, Operation<T>> submit,
        BiFunction<byte[], Boolean, Parse.Outcome> expected) {
    /** The value, or the class of the failure, and how many bytes the call consumes. */
    record Outcome(Object value, int consumed) {}

    private static final Outcome UNDECIDED = new Outcome(new Object(), 0);
    private static final Outcome END = new Outcome(null, 0);
    private static final Outcome CUT_SHORT = new Outcome(EOFException.class, 0);
    private static final Outcome TOO_LONG = new Outcome(ProtocolException.class, 0);
    private static final byte[] LF = {'\n'};
    private static final byte[] CRLF = {'\r', '\n'};

    static Parse<?> any(World world, BufferedRentReader reader) {
        int max = world.chance(80) ? 300 : world.between(0, 20);
        int count = world.between(0, 30);
        boolean varint = world.chance(50);
        return switch (world.between(0, 11)) {
            case 0 -> new Parse<>("readByte", reader::submitReadByte, exact(1, ByteBuffer::get));
            case 1 ->
                new Parse<>(
                        "readShortLe",
                        reader::submitReadShortLe,
                        exact(2, bytes -> le(bytes).getShort()));
            case 2 -> new Parse<>("readInt", reader::submitReadInt, exact(4, ByteBuffer::getInt));
            case 3 ->
                new Parse<>(
                        "readLongLe",
                        reader::submitReadLongLe,
                        exact(8, bytes -> le(bytes).getLong()));
            case 4 ->
                new Parse<byte[]>(
                        "readBytes", done -> reader.submitReadBytes(count, done), exact(count, ByteBuffer::array));
            case 5 ->
                new Parse<byte[]>(
                        "peek",
                        done -> reader.submitPeek(count, done),
                        exact(count, ByteBuffer::array).andThen(outcome -> new Outcome(outcome.value, 0)));
            case 6 ->
                new Parse<Boolean>(
                        "request",
                        done -> reader.submitRequest(count, done),
                        (bytes, atEnd) ->
                                bytes.length >= count || atEnd ? new Outcome(bytes.length >= count, 0) : UNDECIDED);
            case 7 ->
                new Parse<byte[]>(
                        "readFrame",
                        done -> reader.submitReadFrame(varint ? LengthPrefix.VARINT : LengthPrefix.BYTE, max, done),
                        (bytes, atEnd) -> frame(bytes, atEnd, varint, max));
            case 8 ->
                new Parse<byte[]>(
                        "readUntil",
                        done -> reader.submitReadUntil(CRLF, max, done),
                        (bytes, atEnd) -> until(bytes, atEnd, max));
            default ->
                new Parse<String>(
                        "readLine",
                        done -> reader.submitReadLine(max, done),
                        (bytes, atEnd) -> line(bytes, atEnd, max));
        };
    }

    private static ByteBuffer le(ByteBuffer bytes) {
        return bytes.order(ByteOrder.LITTLE_ENDIAN);
    }

    private static BiFunction<byte[], Boolean, Outcome> exact(int count, Function<ByteBuffer, Object> decode) {
        return (bytes, atEnd) -> bytes.length < count
                ? lacking(atEnd)
                : new Outcome(decode.apply(ByteBuffer.wrap(Arrays.copyOf(bytes, count))), count);
    }

    private static Outcome lacking(boolean atEnd) {
        return atEnd ? CUT_SHORT : UNDECIDED;
    }

    private static Outcome frame(byte[] bytes, boolean atEnd, boolean varint, int max) {
        long length = 0;
        int width = 0;
        for (boolean more = true; more; width++) {
            if (width == 5) {
                return TOO_LONG;
            } else if (width == bytes.length) {
                return atEnd && width == 0 ? END : lacking(atEnd);
            }
            length |= (bytes[width] & (varint ? 0x7FL : 0xFFL)) << (7 * width);
            more = varint && bytes[width] < 0;
        }
        if (length > max) {
            return TOO_LONG;
        }
        int end = width + (int) length;
        return end > bytes.length ? lacking(atEnd) : new Outcome(Arrays.copyOfRange(bytes, width, end), end);
    }

    private static Outcome until(byte[] bytes, boolean atEnd, int max) {
        int at = indexOf(bytes, CRLF);
        if ((at < 0 ? bytes.length - 1 : at) > max) {
            return TOO_LONG;
        } else if (at < 0) {
            return atEnd && bytes.length == 0 ? END : lacking(atEnd);
        }
        return new Outcome(Arrays.copyOf(bytes, at), at + CRLF.length);
    }

    private static Outcome line(byte[] bytes, boolean atEnd, int max) {
        int at = indexOf(bytes, LF);
        int length = at < 0 ? bytes.length : at;
        if ((at >= 0 || !atEnd) && length > 0 && bytes[length - 1] == '\r') {
            length--;
        }
        if (length > max) {
            return TOO_LONG;
        } else if (at < 0 && (!atEnd || length == 0)) {
            return atEnd ? END : UNDECIDED;
        }
        return new Outcome(new String(bytes, 0, length, StandardCharsets.UTF_8), at < 0 ? length : at + 1);
    }

    private static int indexOf(byte[] bytes, byte[] pattern) {
        for (int at = 0; at < bytes.length; at++) {
            if (Transcript.holdsAt(bytes, at, pattern)) {
                return at;
            }
        }
        return -1;
    }
}
