package dev.ringlet.http.h1;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.ResponseHead;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseDecoder;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.ReferenceCountUtil;
import java.nio.ByteBuffer;

/**
 * A Jazzer target. Our parser throws nothing but {@link HttpException}, and does not care how its input is split. Where
 * it and Netty's both accept a response, they agree on its status, its body and where it ends.
 */
public final class ResponseFuzzer {
    private static final HeadLimits LIMITS = new HeadLimits(80, 200, 6);

    private record Message(int status, String body, int totalBytes) {}

    private record Parsed(Message message, String reason, String names, boolean keepsAlive) {}

    private ResponseFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        check(data);
    }

    /** Returns true if the input starts with a response that was compared with Netty's reading. */
    static boolean check(byte[] data) {
        Object whole = read(data, data.length);
        assertEquals(whole, read(data, 1));
        assertEquals(whole, read(data, 5));
        // Netty expects no body with these two.
        if (whole instanceof Parsed ours
                && ours.message.status != 101
                && ours.message.status != 205
                && readWithNetty(data) instanceof Message theirs) {
            assertEquals(theirs, ours.message);
            return true;
        }
        return false;
    }

    /** Returns a {@link Parsed}, an error's message, or null if the response is incomplete. */
    private static Object read(byte[] data, int step) {
        ResponseParser parser = new ResponseParser(LIMITS, "GET");
        ResponseHead head = null;
        BodyDecoder decoder = null;
        BodyQueue body = new BodyQueue(new BodyMemory());
        ByteBuffer input = ByteBuffer.wrap(data, 0, 0);
        try {
            while (input.limit() < data.length && !body.isWhole()) {
                input.limit(Math.min(input.limit() + step, data.length));
                if (head == null && (head = parser.next(input)) != null) {
                    decoder = new BodyDecoder(parser.framing, LIMITS, true);
                }
                if (decoder != null) {
                    decoder.decode(input, body, Integer.MAX_VALUE);
                }
            }
            if (decoder == null || !(body.isWhole() || parser.framing == BodyDecoder.UNTIL_CLOSE)) {
                return null;
            }
            Message message = new Message(head.status(), new String(body.readAll(), ISO_8859_1), input.position());
            return new Parsed(message, head.reason(), head.headers().toString(), parser.keepsAlive);
        } catch (HttpException error) {
            return error.getMessage();
        }
    }

    /** Returns null if Netty refuses the response. */
    private static Message readWithNetty(byte[] data) {
        EmbeddedChannel channel = new EmbeddedChannel(new HttpResponseDecoder());
        StringBuilder body = new StringBuilder();
        int status = 0;
        try {
            for (int fed = 1; fed <= data.length; fed++) {
                channel.writeInbound(Unpooled.wrappedBuffer(data, fed - 1, 1));
                if (fed == data.length) {
                    channel.finish();
                }
                for (HttpObject part; (part = channel.readInbound()) != null; ) {
                    status = part instanceof HttpResponse head ? head.status().code() : status;
                    body.append(
                            part instanceof HttpContent piece ? piece.content().toString(ISO_8859_1) : "");
                    ReferenceCountUtil.release(part);
                    if (part.decoderResult().isFailure()) {
                        return null;
                    }
                    if (part instanceof LastHttpContent && status >= 200) {
                        return new Message(status, body.toString(), fed);
                    }
                }
            }
            throw new AssertionError("Netty waits for more");
        } finally {
            channel.finishAndReleaseAll();
        }
    }
}
