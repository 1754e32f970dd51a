package dev.ringlet.http.h2;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.Syntax;
import java.nio.ByteBuffer;
import java.util.Locale;

/** Appends frames to a connection's output. */
final class FrameWriter {
    private final Output output;
    private final byte[] scratch;
    private final ByteBuffer frame;
    private final HpackEncoder encoder;
    private int unsentReplies;

    /** Nothing stays in the scratch array between frames. */
    FrameWriter(Output output, byte[] scratch) {
        this.output = output;
        this.scratch = scratch;
        frame = ByteBuffer.wrap(scratch);
        encoder = new HpackEncoder(scratch);
    }

    /** Returns how many frames other than HEADERS and DATA wait behind the send in flight. */
    int unsentReplies() {
        return output.size() == 0 ? 0 : unsentReplies;
    }

    void limitHeaderTable(long bytes) {
        encoder.limitTable(bytes);
    }

    void preface() {
        output.write(Frame.PREFACE, 0, Frame.PREFACE.length);
    }

    /** Takes identifiers and values in turn. */
    void settings(int... entries) {
        ByteBuffer payload = payload();
        for (int at = 0; at < entries.length; at += 2) {
            payload.putShort((short) entries[at]).putInt(entries[at + 1]);
        }
        control(Frame.SETTINGS, 0, 0, payload);
    }

    void settingsAck() {
        control(Frame.SETTINGS, Frame.FLAG_ACK, 0, payload());
    }

    void ping(long value, boolean isAck) {
        control(Frame.PING, isAck ? Frame.FLAG_ACK : 0, 0, payload().putLong(value));
    }

    void windowUpdate(int streamId, int increment) {
        control(Frame.WINDOW_UPDATE, 0, streamId, payload().putInt(increment));
    }

    void reset(int streamId, ErrorCode code) {
        control(Frame.RST_STREAM, 0, streamId, payload().putInt(code.number));
    }

    void goAway(int lastStreamId, ErrorCode code, String detail) {
        control(
                Frame.GOAWAY,
                0,
                0,
                payload().putInt(lastStreamId).putInt(code.number).put(detail.getBytes(ISO_8859_1)));
    }

    void data(int streamId, Output.Source source, int byteCount, boolean isLast) {
        for (int left = byteCount; left > 0; ) {
            int length = dataHeader(streamId, left, isLast);
            source.moveTo(output, length);
            left -= length;
        }
    }

    void endStream(int streamId) {
        dataHeader(streamId, 0, true);
    }

    /** Starts a header block. No other frame may be written before {@link #endHeaders}. */
    void beginHeaders() {
        encoder.begin(Frame.HEADER_BYTES);
    }

    /** Adds a field whose name is in lower case and whose value is ASCII. */
    void field(String name, String value) {
        encoder.add(name, value);
    }

    /** Adds a user's fields, but for those that HTTP/2 forbids or that the protocol writes itself. */
    void fields(Headers headers) {
        for (int index = 0; index < headers.size(); index++) {
            // The table holds only fields that have passed the checks below.
            if (encoder.repeat(headers.name(index), headers.value(index))) {
                continue;
            }
            String name = headers.name(index).toLowerCase(Locale.ROOT);
            String value = Syntax.toLatin1(headers.value(index).trim());
            switch (Field.Kind.of(name)) {
                case CONNECTION, CONTENT_LENGTH, HOST -> {}
                case TE -> {
                    if (Syntax.hasToken(value, "trailers")) {
                        encoder.add(name, "trailers");
                    }
                }
                default -> encoder.add(name, value);
            }
        }
    }

    void endHeaders(int streamId, boolean isLast) {
        int end = encoder.position();
        byte[] block = encoder.finish();
        ByteBuffer target = block == scratch ? frame : ByteBuffer.wrap(block);
        int type = Frame.HEADERS;
        int flags = isLast ? Frame.FLAG_END_STREAM : 0;
        int at = Frame.HEADER_BYTES;
        do {
            int length = Math.min(end - at, Frame.MAX_PAYLOAD_BYTES);
            // A later frame's header replaces the last bytes of the frame before it, which have been copied.
            int start = at - Frame.HEADER_BYTES;
            at += length;
            header(target, start, length, type, at == end ? flags | Frame.FLAG_END_HEADERS : flags, streamId);
            output.write(block, start, at - start);
            type = Frame.CONTINUATION;
            flags = 0;
        } while (at < end);
    }

    private int dataHeader(int streamId, int bytesLeft, boolean isLast) {
        int length = Math.min(bytesLeft, Frame.MAX_PAYLOAD_BYTES);
        header(frame, 0, length, Frame.DATA, isLast && length == bytesLeft ? Frame.FLAG_END_STREAM : 0, streamId);
        output.write(scratch, 0, Frame.HEADER_BYTES);
        return length;
    }

    private ByteBuffer payload() {
        return frame.position(Frame.HEADER_BYTES);
    }

    private void control(int type, int flags, int streamId, ByteBuffer payload) {
        header(payload, 0, payload.position() - Frame.HEADER_BYTES, type, flags, streamId);
        unsentReplies++;
        output.write(scratch, 0, payload.position());
    }

    private void header(ByteBuffer target, int at, int length, int type, int flags, int streamId) {
        unsentReplies = unsentReplies();
        target.putInt(at, length << 8 | type).put(at + 4, (byte) flags).putInt(at + 5, streamId);
    }
}
