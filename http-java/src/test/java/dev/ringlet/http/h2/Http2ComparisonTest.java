package dev.ringlet.http.h2;

import static dev.ringlet.http.client.support.Comparison.GET;
import static dev.ringlet.http.client.support.Comparison.POST;

import dev.ringlet.http.client.support.Comparison;
import dev.ringlet.http.client.support.Comparison.Call;
import dev.ringlet.http.client.support.ComparisonTest;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.testing.OnDrivers;
import java.io.IOException;
import java.util.List;
import java.util.Queue;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Ringlet's client beside OkHttp over HTTP/2. */
@OnDrivers
final class Http2ComparisonTest extends ComparisonTest<Http2ComparisonTest.Reply> {
    private static final Reply OK = ok(":status", "200");
    private static final Reply CLOSE = (server, _) -> server.flush().socket.close();

    interface Reply {
        void send(RawPeer server, int streamId) throws IOException;
    }

    private static Reply ok(String... fields) {
        return (server, id) -> server.headers(id, false, fields).data(id, "ok", true);
    }

    private static Reply reset(ErrorCode code) {
        return (server, id) -> server.reset(id, code);
    }

    private static RawPeer goAway(RawPeer server, int lastStreamId) {
        return server.frame(Frame.GOAWAY, 0, 0, RawFrame.ints(lastStreamId, 0));
    }

    private static void serve(Peer peer, Queue<Reply> replies, List<String> requests) throws IOException {
        peer.socket.getInputStream().readNBytes(Frame.PREFACE.length);
        RawPeer server = new RawPeer(peer.socket).settings();
        String request = "";
        for (RawFrame frame; (frame = server.next()) != null; ) {
            if (frame.type() == Frame.SETTINGS && !frame.isLast()) {
                server.frame(Frame.SETTINGS, Frame.FLAG_ACK, 0, new byte[0]);
            } else if (frame.type() == Frame.HEADERS) {
                List<String> fields = frame.fields();
                request = Comparison.fields(IntStream.range(0, fields.size() / 2)
                        .mapToObj(at -> fields.get(2 * at) + ": " + fields.get(2 * at + 1))
                        .toList());
            } else if (frame.type() == Frame.DATA) {
                request += frame.text();
            }
            if ((frame.type() == Frame.HEADERS || frame.type() == Frame.DATA) && frame.isLast()) {
                requests.add(request);
                (replies.isEmpty() ? OK : replies.remove()).send(server, frame.streamId());
            }
        }
    }

    @Override
    protected Comparison<Reply> comparison() {
        return new Comparison<>(runtime, Http2ComparisonTest::serve, true, false);
    }

    @Override
    protected boolean shows(String both, String expected) {
        return both.endsWith(expected);
    }

    @Test
    void oddResponses() {
        for (Reply reply : List.<Reply>of(
                ok(":status", "200 OK"),
                ok("early", "1", ":status", "200"),
                ok(":status", "200", "padded", " a ", "empty", "", "cookie", "a", "cookie", "b"),
                ok(
                        ":status",
                        "200",
                        "connection",
                        "keep-alive",
                        "keep-alive",
                        "timeout=5",
                        "transfer-encoding",
                        "chunked",
                        "upgrade",
                        "h2c"),
                ok(":status", "200", "content-length", "2", "content-length", "2"),
                ok(":status", "200", "long", "x".repeat(100_000)),
                (server, id) ->
                        OK.send(server.headers(id, false, ":status", "100").headers(id, false, ":status", "103"), id),
                (server, id) -> OK.send(server.frame(0x42, 0, 0, new byte[3]).settings(0x42, 1), id),
                (server, id) -> server.headers(id, false, ":status", "200")
                        .data(id, "", false)
                        .data(id, "ok", false)
                        .data(id, "", true),
                (server, id) -> server.headers(id, false, ":status", "200")
                        .data(id, "ok", false)
                        .headers(id, true, "sum", "1"),
                (server, id) -> server.headers(id, false, ":status", "200")
                        .data(id, "ok", true)
                        .reset(id, ErrorCode.NO_ERROR),
                (server, id) -> OK.send(goAway(server, id), id),
                (server, id) -> OK.send(goAway(server, Frame.MAX_STREAM_ID), id))) {
            same("] ok", List.of(GET), reply);
        }
        same(
                "9] ",
                List.of(Call.of("HEAD", "/", null)),
                (server, id) -> server.headers(id, true, ":status", "200", "content-length", "9"));
        same("=> failure", List.of(GET), ok("server", "no status"));
        same("=> failure", List.of(GET), ok(":status", "200", "content-length", "3"));
        same("=> failure", List.of(GET), ok(":status", "200", "content-length", "1"));
        String row = "A response's field that is not legal";
        listed(row, "[set-cookie: a=b c] ok", List.of(GET), ok(":status", "200", "set-cookie", "a=b\1c"));
        listed(row, "[] ok", List.of(GET), ok(":status", "200", "two words", "1", ":path", "/"));
        listed(row, "[upper: 1] ok", List.of(GET), ok(":status", "200", "Upper", "1"));
        listed(
                "Framing that can be read in two ways",
                "=> failure",
                List.of(GET),
                ok(":status", "200", "content-length", "two"));
    }

    @Test
    void requests() {
        for (String method : List.of("POST", "PUT", "PATCH", "DELETE", "OPTIONS", "QUERY")) {
            same("] ok", List.of(Call.of(method, "/a|b?c d", "body", "Content-Type", "text/plain")));
            same("] ok", List.of(Call.of(method, "/", "")));
        }
        same(
                "] ok",
                List.of(Call.of(
                        "DELETE",
                        "/",
                        null,
                        "Host",
                        "shop.test",
                        "Connection",
                        "close",
                        "TE",
                        "trailers",
                        "Mixed-Case",
                        "A")));
        same("] ok", List.of(POST), (server, id) -> server.headers(id, true, ":status", "307", "location", "/b"));
    }

    @Test
    void eachWayInWhichAStreamOrAConnectionEnds() {
        same("] ok", List.of(GET, POST), OK, reset(ErrorCode.REFUSED_STREAM));
        listed("A request that the server did not process", "] ok", List.of(POST), reset(ErrorCode.REFUSED_STREAM));
        same("] ok", List.of(GET, GET), OK, (server, id) -> goAway(server, id - 2));
        same("] ok", List.of(GET, POST), OK, (server, id) -> goAway(server, id - 2));
        same("=> failure", List.of(GET), reset(ErrorCode.INTERNAL_ERROR));
        same("=> failure", List.of(GET), CLOSE);
        same("] ok", List.of(GET, GET), OK, CLOSE);
        same(
                "=> failure",
                List.of(GET),
                (server, id) -> CLOSE.send(
                        server.headers(id, false, ":status", "200", "content-length", "4")
                                .data(id, "cu", false),
                        id));
        listed("A POST or PATCH", "=> failure", List.of(GET, POST), OK, CLOSE);
        listed("A stream that the server resets", "=> failure", List.of(GET, GET), OK, reset(ErrorCode.INTERNAL_ERROR));
    }
}
