package dev.ringlet.http.h1;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.RequestHead;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.handler.codec.http.LastHttpContent;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;

/**
 * A Jazzer target. Our parser throws nothing but {@link HttpException}, and does not care how its input is split. It may
 * refuse more than Netty's does, but what both accept, they must read in the same way.
 */
public final class RequestFuzzer {
    private static final HeadLimits LIMITS = new HeadLimits(80, 200, 6);
    // What is legal and Netty refuses: empty list members, later minor versions, blanks in extensions, some trailers.
    private static final Pattern BEYOND_NETTY = Pattern.compile(
            "(?is)transfer-encoding:([^\r]*,|[ \t]*\r)|HTTP/1\\.[2-9]|[ \t];|;[^\r]*[ \t]|\r\n\r\n.*\n(content-length|transfer-encoding|trailer):");

    private record Parsed(String method, String target, List<String> fields, String body, int totalBytes) {}

    private RequestFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        check(data);
    }

    /** Returns true if the input starts with a request that was compared with Netty's reading. */
    static boolean check(byte[] data) {
        Object whole = parse(data, data.length);
        assertEquals(whole, parse(data, 1));
        assertEquals(whole, parse(data, 7));
        if (!(whole instanceof Parsed ours)) {
            return false;
        }
        byte[] request = Arrays.copyOf(data, ours.totalBytes);
        Parsed theirs = parseWithNetty(request);
        if (theirs == null) {
            assertTrue(BEYOND_NETTY.matcher(new String(request, ISO_8859_1)).find(), "Netty refuses it");
            return false;
        }
        // We escape raw UTF-8, and turn a whole URL into a path and a Host header.
        boolean isRewritten = !theirs.target.matches("[/*][!-~]*");
        assertEquals(
                isRewritten
                        ? new Parsed(theirs.method, ours.target, ours.fields, theirs.body, theirs.totalBytes)
                        : theirs,
                ours);
        return true;
    }

    /** Returns a {@link Parsed}, an error's message, or null if the request is incomplete. */
    private static Object parse(byte[] data, int step) {
        RequestParser parser = new RequestParser(LIMITS, "http");
        RequestHead head = null;
        BodyDecoder decoder = null;
        BodyQueue body = new BodyQueue(new BodyMemory());
        ByteBuffer input = ByteBuffer.wrap(data, 0, 0);
        try {
            while (input.limit() < data.length && !body.isWhole()) {
                input.limit(Math.min(input.limit() + step, data.length));
                if (head == null && (head = parser.next(input)) != null) {
                    decoder = new BodyDecoder(head.bodyLength(), LIMITS, false);
                }
                if (decoder != null) {
                    decoder.decode(input, body, Integer.MAX_VALUE);
                }
            }
        } catch (HttpException error) {
            return error.getMessage();
        }
        if (!body.isWhole()) {
            return null;
        }
        List<String> fields = new ArrayList<>();
        for (int index = 0; index < head.headers().size(); index++) {
            fields.add(head.headers().name(index) + ":" + head.headers().value(index));
        }
        return new Parsed(
                head.method(), head.target(), fields, new String(body.readAll(), ISO_8859_1), input.position());
    }

    /** Returns null if Netty refuses the request. It must end with the last byte, and not before. */
    private static Parsed parseWithNetty(byte[] request) {
        EmbeddedChannel channel = new EmbeddedChannel(new HttpRequestDecoder());
        HttpRequest head = null;
        StringBuilder body = new StringBuilder();
        try {
            for (int fed = 1; fed <= request.length; fed++) {
                channel.writeInbound(Unpooled.wrappedBuffer(request, fed - 1, 1));
                for (HttpObject part; (part = channel.readInbound()) != null; ) {
                    if (part.decoderResult().isFailure()) {
                        return null;
                    }
                    if (part instanceof HttpRequest first) {
                        head = first;
                    }
                    if (part instanceof HttpContent content) {
                        body.append(new String(ByteBufUtil.getBytes(content.content()), ISO_8859_1));
                        content.release();
                    }
                    if (part instanceof LastHttpContent) {
                        List<String> fields = new ArrayList<>();
                        head.headers().forEach(field -> fields.add(field.getKey() + ":" + field.getValue()));
                        return new Parsed(head.method().name(), head.uri(), fields, body.toString(), fed);
                    }
                }
            }
            throw new AssertionError("Netty waits for more");
        } finally {
            channel.finishAndReleaseAll();
        }
    }
}
