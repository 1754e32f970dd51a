package dev.ringlet.http.h2;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.testing.Bytes;
import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The other end of a connection, frame by frame. What it writes leaves in one piece when it next reads or flushes. */
final class RawPeer {
    final Socket socket;

    /** The window with which the server starts each stream. */
    int initialWindow = Frame.DEFAULT_WINDOW;

    private final DataInputStream in;
    private final ByteArrayOutputStream unsent = new ByteArrayOutputStream();
    private final NettyHpack hpack = new NettyHpack();
    private long pings;

    RawPeer(Socket socket) throws IOException {
        this.socket = socket;
        in = new DataInputStream(new BufferedInputStream(socket.getInputStream()));
    }

    /** Exchanges settings with a server. They are identifiers and values in turn. */
    RawPeer greetServer(int... settings) throws IOException {
        raw(Frame.PREFACE).settings(settings);
        for (ByteBuffer entries = next(Frame.SETTINGS).payload(); entries.hasRemaining(); ) {
            int identifier = entries.getShort();
            int value = entries.getInt();
            initialWindow = identifier == Frame.INITIAL_WINDOW_SIZE ? value : initialWindow;
        }
        return frame(Frame.SETTINGS, Frame.FLAG_ACK, 0, new byte[0]).sync();
    }

    RawPeer greetClient(int... settings) throws IOException {
        assertArrayEquals(Frame.PREFACE, in.readNBytes(Frame.PREFACE.length));
        return settings(settings)
                .frame(Frame.SETTINGS, Frame.FLAG_ACK, 0, new byte[0])
                .sync();
    }

    RawPeer raw(byte[] bytes) {
        unsent.writeBytes(bytes);
        return this;
    }

    RawPeer frame(int type, int flags, int streamId, byte[] payload) {
        return raw(RawFrame.bytes(type, flags, streamId, payload));
    }

    RawPeer settings(int... entries) {
        ByteBuffer payload = ByteBuffer.allocate(entries.length / 2 * Frame.SETTING_BYTES);
        for (int at = 0; at < entries.length; at += 2) {
            payload.putShort((short) entries[at]).putInt(entries[at + 1]);
        }
        return frame(Frame.SETTINGS, 0, 0, payload.array());
    }

    RawPeer get(int streamId, String path, String... fields) {
        return request(streamId, "GET", path, true, fields);
    }

    RawPeer post(int streamId, String path, String... fields) {
        return request(streamId, "POST", path, false, fields);
    }

    RawPeer request(int streamId, String method, String path, boolean isLast, String... fields) {
        List<String> all =
                new ArrayList<>(List.of(":method", method, ":scheme", "http", ":authority", "test", ":path", path));
        all.addAll(List.of(fields));
        return headers(streamId, isLast, all.toArray(String[]::new));
    }

    RawPeer headers(int streamId, boolean isLast, String... fields) {
        byte[] block = assertDoesNotThrow(() -> hpack.encode(List.of(fields)));
        for (int at = 0; at < block.length; at += Frame.MAX_PAYLOAD_BYTES) {
            int end = Math.min(at + Frame.MAX_PAYLOAD_BYTES, block.length);
            int flags = (at == 0 && isLast ? Frame.FLAG_END_STREAM : 0)
                    | (end == block.length ? Frame.FLAG_END_HEADERS : 0);
            frame(at == 0 ? Frame.HEADERS : Frame.CONTINUATION, flags, streamId, Arrays.copyOfRange(block, at, end));
        }
        return this;
    }

    RawPeer data(int streamId, String text, boolean isLast) {
        return frame(Frame.DATA, isLast ? Frame.FLAG_END_STREAM : 0, streamId, Bytes.ascii(text));
    }

    /** Sends the bytes of {@link Bytes} from the start, and does not end the stream. */
    RawPeer data(int streamId, int byteCount) {
        for (int at = 0; at < byteCount; at += Frame.MAX_PAYLOAD_BYTES) {
            frame(Frame.DATA, 0, streamId, Bytes.of(at, Math.min(byteCount - at, Frame.MAX_PAYLOAD_BYTES)));
        }
        return this;
    }

    RawPeer reset(int streamId, ErrorCode code) {
        return frame(Frame.RST_STREAM, 0, streamId, RawFrame.ints(code.number));
    }

    RawPeer windowUpdate(int streamId, int increment) {
        return frame(Frame.WINDOW_UPDATE, 0, streamId, RawFrame.ints(increment));
    }

    RawPeer flush() throws IOException {
        if (unsent.size() > 0) {
            unsent.writeTo(socket.getOutputStream());
            unsent.reset();
        }
        return this;
    }

    /** Returns the next frame, or null at the end. CONTINUATION frames are joined to their HEADERS. */
    RawFrame next() throws IOException {
        flush();
        byte[] header = in.readNBytes(Frame.HEADER_BYTES);
        if (header.length == 0) {
            return null;
        }
        int length = ByteBuffer.wrap(header).getInt() >>> 8;
        assertTrue(length <= Frame.MAX_PAYLOAD_BYTES);
        byte[] payload = in.readNBytes(length);
        List<String> fields = List.of();
        if (header[3] == Frame.HEADERS) {
            ByteArrayOutputStream block = new ByteArrayOutputStream();
            block.writeBytes(payload);
            for (int flags = header[4]; (flags & Frame.FLAG_END_HEADERS) == 0; ) {
                RawFrame more = next();
                assertEquals(Frame.CONTINUATION, more.type());
                block.writeBytes(more.payload().array());
                flags = more.flags();
            }
            fields = assertDoesNotThrow(() -> hpack.decode(block.toByteArray()));
        }
        return new RawFrame(header[3], header[4], ByteBuffer.wrap(header).getInt(5), ByteBuffer.wrap(payload), fields);
    }

    /** Returns how many bytes have arrived and are unread. */
    int available() throws IOException {
        return in.available();
    }

    /** Skips to a frame of this type, but never past a reset or a GOAWAY. */
    RawFrame next(int type) throws IOException {
        while (true) {
            RawFrame frame = next();
            assertNotNull(frame, "the connection has ended");
            if (frame.type() == type) {
                return frame;
            }
            assertFalse(
                    frame.type() == Frame.RST_STREAM || frame.type() == Frame.GOAWAY,
                    () -> frame.error() + " " + frame.text());
        }
    }

    /** Returns the frames that come before the answer to a PING. */
    List<RawFrame> untilPong() throws IOException {
        frame(Frame.PING, 0, 0, ByteBuffer.allocate(Long.BYTES).putLong(++pings).array());
        List<RawFrame> frames = new ArrayList<>();
        while (true) {
            RawFrame frame = next();
            assertNotNull(frame, "the connection has ended");
            if (frame.type() == Frame.PING && frame.payload().getLong(0) == pings) {
                return frames;
            }
            frames.add(frame);
        }
    }

    /** Returns all that the other side writes in answer to what was sent, since its handlers run after its first pong. */
    List<RawFrame> drain() throws IOException {
        List<RawFrame> frames = untilPong();
        frames.addAll(untilPong());
        return frames;
    }

    /** Returns once the other side has taken what was sent, and checks that it objects to none of it. */
    RawPeer sync() throws IOException {
        for (RawFrame frame : drain()) {
            assertFalse(frame.type() == Frame.RST_STREAM || frame.type() == Frame.GOAWAY, frame::error);
        }
        return this;
    }

    /** Reads a response that has a body, and returns its status and text. */
    String response() throws IOException {
        StringBuilder text = new StringBuilder(next(Frame.HEADERS).field(":status")).append(' ');
        RawFrame frame;
        do {
            frame = next(Frame.DATA);
            text.append(frame.text());
        } while (!frame.isLast());
        return text.toString();
    }

    void assertReset(int streamId, ErrorCode code) throws IOException {
        RawFrame reset = next(Frame.RST_STREAM);
        assertEquals(code + " on " + streamId, reset.error() + " on " + reset.streamId());
    }

    /** Checks that the connection ends with this GOAWAY. */
    void assertEnds(ErrorCode code, String reason) throws IOException {
        RawFrame last = null;
        for (RawFrame frame = next(); frame != null; frame = next()) {
            last = frame;
        }
        assertNotNull(last);
        assertEquals(Frame.GOAWAY, last.type());
        assertEquals(code.name(), last.error(), last.text());
        assertTrue(last.text().contains(reason), last.text());
    }
}
