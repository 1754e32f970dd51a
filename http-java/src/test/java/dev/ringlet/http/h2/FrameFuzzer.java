package dev.ringlet.http.h2;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.HeadLimits;
import io.netty.handler.codec.http2.Http2Exception;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * Jazzer's target. Input may only parse or be a connection error, it means the same however it is cut into reads, and a
 * header block that both we and Netty accept holds the same fields for both.
 */
public final class FrameFuzzer implements FrameListener {

    private final List<Object> events = new ArrayList<>();
    private final ByteArrayOutputStream data = new ByteArrayOutputStream();
    private final HpackDecoder decoder = new HpackDecoder();
    private NettyHpack netty;

    private FrameFuzzer(NettyHpack netty) {
        this.netty = netty;
    }

    public static void fuzzerTestOneInput(byte[] input) {
        List<Object> whole = new FrameFuzzer(new NettyHpack()).parse(input, input.length);
        assertEquals(whole, new FrameFuzzer(null).parse(input, 1 + input.length % 7));
    }

    private List<Object> parse(byte[] input, int pieceBytes) {
        FrameReader reader = new FrameReader(this, HeadLimits.DEFAULTS, false);
        ByteBuffer in = ByteBuffer.wrap(input, 0, 0);
        try {
            reader.read(ByteBuffer.wrap(RawFrame.bytes(Frame.SETTINGS, 0, 0, new byte[0])));
            for (int at = 0; at < input.length; at += pieceBytes) {
                reader.read(in.limit(Math.min(at + pieceBytes, input.length)));
            }
            note(in.remaining(), reader.unitsRead());
        } catch (ConnectionError error) {
            note(error.code, error.getMessage());
        }
        note(data.toString(ISO_8859_1));
        return events;
    }

    @Override
    public void data(int streamId, ByteBuffer source, int byteCount, int paddingBytes, boolean isLast) {
        data.write(source.array(), source.arrayOffset() + source.position(), byteCount);
        FrameReader.skip(source, byteCount);
        if (isLast || paddingBytes > 0) {
            note(streamId, data.size(), paddingBytes, isLast);
        }
    }

    @Override
    public void headers(int streamId, byte[] bytes, int offset, int byteCount, boolean isLast) throws ConnectionError {
        HeaderBlock block = new HeaderBlock(new HeadLimits(40, 100, 5), true);
        List<String> fields = new ArrayList<>();
        decoder.decode(
                bytes, offset, byteCount, block.andThen(field -> fields.addAll(List.of(field.name, field.value))));
        note(streamId, fields, isLast);
        try {
            if (netty != null) {
                assertEquals(netty.decode(Arrays.copyOfRange(bytes, offset, offset + byteCount)), fields);
            }
        } catch (Http2Exception _) {
            // Netty also refuses some fields here that we refuse in the next step. Its table is then out of step.
            netty = null;
        }
        try {
            if (Requests.faultOf(block, isLast) == null) {
                note(Requests.headOf(block, isLast, "http", HeadLimits.DEFAULTS).target());
            }
        } catch (HttpException refusal) {
            note(refusal.status());
        }
    }

    @Override
    public void reset(int streamId, int errorCode) {
        note("reset", streamId, errorCode);
    }

    @Override
    public void setting(int identifier, long value) {
        note("setting", identifier, value);
    }

    @Override
    public void settingsEnded(boolean isAck) {
        note("settings", isAck);
    }

    @Override
    public void ping(long payload, boolean isAck) {
        note("ping", payload, isAck);
    }

    @Override
    public void goAway(int lastStreamId, int errorCode, String detail) {
        note(lastStreamId, errorCode, detail);
    }

    @Override
    public void windowUpdate(int streamId, int increment) {
        note("window", streamId, increment);
    }

    @Override
    public void ignored() {
        note("ignored");
    }

    private void note(Object... parts) {
        events.add(List.of(parts));
    }
}
