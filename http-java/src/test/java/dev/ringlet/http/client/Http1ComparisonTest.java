package dev.ringlet.http.client;

import static dev.ringlet.http.client.support.Comparison.GET;
import static dev.ringlet.http.client.support.Comparison.POST;
import static dev.ringlet.http.client.support.ScriptedServer.OK;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ringlet.http.client.support.Comparison;
import dev.ringlet.http.client.support.Comparison.Call;
import dev.ringlet.http.client.support.ComparisonTest;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.testing.OnDrivers;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Ringlet beside OkHttp over HTTP/1. */
@OnDrivers
final class Http1ComparisonTest extends ComparisonTest<String> {
    private static final String CLOSE = "<close>";
    private static final String RESET = "<reset>";
    private static final String HEAD = "HTTP/1.1 200 OK\r\n";
    private static final String TWO = "Content-Length: 2\r\n\r\nok";
    private static final String CHUNKED = HEAD + "Transfer-Encoding: chunked\r\n\r\n";
    private static final String CHUNKS = "2\r\nok\r\n0\r\n\r\n";
    private static final Pattern LENGTH = Pattern.compile("(?i)\r\ncontent-length: (\\d+)");

    private boolean isProxy;

    private static void serve(Peer peer, Queue<String> replies, List<String> requests) throws IOException {
        for (int number = 0; ; number++) {
            String head = peer.readHead();
            Matcher length = LENGTH.matcher(head);
            String body = length.find() ? peer.read(Integer.parseInt(length.group(1))) : "";
            List<String> lines = head.strip().lines().toList();
            requests.add((number == 0 ? "new: " : "reused: ") + lines.getFirst() + " "
                    + Comparison.fields(lines.subList(1, lines.size())) + " " + body);
            String reply = replies.isEmpty() ? OK : replies.remove();
            peer.send(reply.replace(CLOSE, "").replace(RESET, "").replace("PORT", "" + peer.socket.getLocalPort()));
            if (reply.endsWith(RESET)) {
                peer.reset();
            } else if (reply.endsWith(CLOSE)) {
                peer.close();
            }
        }
    }

    @Override
    protected Comparison<String> comparison() {
        return new Comparison<>(runtime, Http1ComparisonTest::serve, false, isProxy);
    }

    @Override
    protected boolean shows(String both, String expected) {
        return both.contains(expected);
    }

    @Test
    void oddResponses() {
        for (String reply : List.of(
                "HTTP/1.1 200\r\n" + TWO,
                "HTTP/1.1 200 \r\n" + TWO,
                "HTTP/1.1 200 O\1K\r\n" + TWO,
                "HTTP/1.1 999 Request denied\r\n" + TWO,
                "HTTP/1.1 200 OK\nContent-Length: 2\n\nok",
                "HTTP/1.1 100 Continue\r\n\r\n" + OK,
                "HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n" + OK,
                HEAD + "Empty:\r\nPadded: \t a  b \t\r\nTwice: 1\r\ntwice: 2\r\nColon: a:b\r\n" + TWO,
                HEAD + "Long: " + "x".repeat(100_000) + "\r\n" + TWO,
                HEAD + "Many: x\r\n".repeat(500) + TWO,
                HEAD + "content-length:2\r\nContent-Length: 2\r\n\r\nok",
                HEAD + "Content-Length: 002\r\n\r\nok",
                HEAD + "Transfer-Encoding: identity\r\n" + TWO,
                HEAD + "Transfer-Encoding: Identity\r\n\r\nok" + CLOSE,
                HEAD + "Transfer-Encoding:\r\n" + TWO,
                HEAD + "Transfer-Encoding: CHUNKED\r\n\r\n" + CHUNKS,
                HEAD + "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n\r\n" + CHUNKS,
                HEAD + "Connection: close\r\n" + TWO,
                HEAD + "Content-Encoding: identity\r\n" + TWO,
                HEAD + "\r\nok" + CLOSE,
                "HTTP/1.0 200 OK\r\n\r\nok" + CLOSE,
                "HTTP/1.0 200 OK\r\nConnection: keep-alive\r\n" + TWO,
                "HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + CHUNKS + CLOSE,
                CHUNKED + "02 \r\nok\r\n000\r\n\r\n",
                CHUNKED + "2;\r\nok\r\n0;a=b c/d\r\n\r\n",
                CHUNKED + "2\r\nok\r\n0\r\nSum: 1\r\nno colon\r\n\r\n")) {
            same("] ok\n", List.of(GET, GET), reply);
        }
        same("=> 204", List.of(GET, GET), "HTTP/1.1 204 No Content\r\nContent-Length: 0\r\n\r\n");
        same("=> 304", List.of(GET, GET), "HTTP/1.1 304 Not Modified\r\n\r\n");
        same("=> 401", List.of(GET, GET), "HTTP/1.1 401 No\r\nWWW-Authenticate: Basic\r\n" + TWO);
        same("=> 200", List.of(Call.of("HEAD", "/", null), GET), CHUNKED);
        same(
                "=> 200",
                List.of(Call.of("HEAD", "/", null), GET),
                HEAD + "Content-Encoding: gzip\r\nContent-Length: 9\r\n\r\n");
    }

    @Test
    void illegalFieldsAreMendedOrDropped() {
        String row = "A response's field that is not legal";
        listed(row, "set-cookie: a=b c] ok", List.of(GET), HEAD + "Set-Cookie: a=b\1c\r\n" + TWO);
        listed(row, "spaced: 1] ok", List.of(GET), HEAD + "Spaced : 1\r\n" + TWO);
        listed(row, "folded: a b] ok", List.of(GET), HEAD + "Folded: a\r\n b\r\n" + TWO);
        listed(row, "[content-length: 2] ok", List.of(GET), HEAD + "no colon\r\nTwo words: 1\r\n: 2\r\n" + TWO);
        listed("A header's value beyond ASCII", "name: Ã©] ok", List.of(GET), HEAD + "Name: Ã©\r\n" + TWO);
        listed("A status line", "=> failure", List.of(GET), "ICY 200 OK\r\n" + TWO);
    }

    @Test
    void framingThatCanBeReadInTwoWays() {
        for (String reply : List.of(
                HEAD + "Content-Length: 9\r\nTransfer-Encoding: chunked\r\n\r\n" + CHUNKS,
                HEAD + "Content-Length: 9\r\n" + TWO,
                HEAD + "Content-Length: two\r\n\r\nok" + CLOSE,
                HEAD + "Content-Length : 2\r\n\r\nok" + CLOSE,
                HEAD + "Transfer-Encoding: gzip, chunked\r\n\r\n" + CHUNKS + CLOSE,
                CHUNKED + "2\nok\n0\n\n")) {
            listed("Framing that can be read in two ways", "=> failure", List.of(GET), reply);
        }
    }

    @Test
    void eachMethodWithAndWithoutABody() {
        for (String method : List.of("POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND", "QUERY", "purge")) {
            same(method + " / ", List.of(Call.of(method, "/", "body", "Content-Type", "text/plain")));
            same("content-length: 0", List.of(Call.of(method, "/", "")));
        }
        for (String method : List.of("GET", "DELETE", "OPTIONS", "TRACE", "PROPFIND")) {
            same(method + " / ", List.of(Call.of(method, "/", null)));
        }
        String row = "A GET with a body";
        listed(row, "content-length: 4", List.of(Call.of("GET", "/", "body")));
        listed(row, "content-length: 0", List.of(Call.of("POST", "/", null)));
        same(
                "host: shop.test",
                List.of(Call.of("GET", "/", null, "Host", "shop.test", "Empty", "", "Twice", "1", "Twice", "2")));
        same(
                "new: GET / HTTP/1.1 [accept-encoding: gzip, host",
                List.of(Call.of("GET", "/", null, "Connection", "close"), GET));
        same("[host: 127.0.0.1:PORT, range", List.of(Call.of("GET", "/", null, "Range", "bytes=1-")));
        listed(
                "A request's `Proxy-Authorization`",
                "[accept-encoding: gzip, host: 127.0.0.1:PORT]",
                List.of(Call.of("GET", "/", null, "Proxy-Authorization", "Bearer t")));
    }

    @Test
    void oddUrls() {
        for (String target : List.of(
                "",
                "?q",
                "/a#b",
                "//a//b/",
                "/a|b{c}^d`e",
                "/a b/\"<é😀>",
                "/[a];b=c,d:e@f!$&'()*+~",
                "/%zz%2F%20%",
                "/a/./b/../c/",
                "/a/..",
                "/../a/.",
                "/.a/..b/...",
                "/?a[]=1|2&b={^}`\\&c=/../?",
                "/?a b\"<é>",
                "/?")) {
            same("=> 200", List.of(Call.of("GET", target, null)));
        }
        same("=> 200", List.of(new Call("GET", " HTTP://LocalHost:PORT/ ", null)));
        String row = "A backslash";
        listed(row, "GET /a%5Cb ", List.of(Call.of("GET", "/a\\b", null)));
        listed(row, "GET /a/%2e%2e/b ", List.of(Call.of("GET", "/a/%2e%2e/b", null)));
        listed(row, "GET /?a='b' ", List.of(Call.of("GET", "/?a='b'", null)));
        listed(row, "=> failure", List.of(Call.of("GET", "/a\nb", null)));
        listed(
                "A user and password",
                "authorization: Basic",
                List.of(new Call("GET", "http://me:pw@127.0.0.1:PORT/", null)));
    }

    @Test
    void eachWayInWhichAConnectionEnds() {
        for (String end : List.of(CLOSE, RESET)) {
            same("=> failure", List.of(GET), end);
            same(
                    "reused: GET / HTTP/1.1 [accept-encoding: gzip, host: 127.0.0.1:PORT] \nnew: GET",
                    List.of(GET, GET),
                    OK,
                    end);
            same("new: PUT", List.of(GET, Call.of("PUT", "/", "body")), OK, end);
            same("] ok\nreused: GET", List.of(GET, GET), OK, end, end);
            listed("A POST or PATCH", "=> failure", List.of(GET, POST), OK, end);
        }
        for (String cut : List.of(
                HEAD + "Content-Le",
                HEAD + "Content-Length: 5\r\n\r\nok",
                CHUNKED + "5\r\nok",
                CHUNKED + "2\r\nok\r\n",
                CHUNKED + "2\r\nok\r\n0\r\n")) {
            same("=> failure", List.of(GET), cut + CLOSE);
        }
        String timeout = "HTTP/1.1 408 Timeout\r\nConnection: close\r\nContent-Length: 0\r\n\r\n" + CLOSE;
        same("\nnew: GET", List.of(GET, GET), OK, timeout);
        listed("A POST or PATCH", "=> 408", List.of(GET, POST), OK, timeout);
        listed("408 on a new connection", "=> 408", List.of(GET), timeout);
        listed("408 on a new connection", "=> 503", List.of(GET), "HTTP/1.1 503 Busy\r\nRetry-After: 0\r\n" + TWO);
    }

    private static String redirect(int status, String location) {
        return "HTTP/1.1 " + status + " Moved\r\nLocation: " + location + "\r\n" + TWO;
    }

    @Test
    void redirects() {
        for (int status : new int[] {300, 301, 302, 303, 307, 308}) {
            same(
                    "reused: GET /b",
                    List.of(Call.of("GET", "/", null, "Authorization", "a", "Cookie", "c")),
                    redirect(status, "/b"));
            same(
                    "reused: " + (status < 307 ? "GET" : "POST"),
                    List.of(Call.of("POST", "/", "order", "Content-Type", "a/b")),
                    redirect(status, "/b"));
        }
        for (String location : List.of(
                "b",
                "../b?c",
                "./",
                "?q",
                "",
                "#f",
                "//127.0.0.1:PORT/b",
                "HTTP://127.0.0.1:PORT",
                "/a b|c",
                "/Ã©",
                "/a:b")) {
            same("=> 200", List.of(Call.of("GET", "/x/y/z?old", null)), redirect(302, location));
        }
        same("=> 302", List.of(GET), "HTTP/1.1 302 Found\r\n" + TWO);
        same("=> 302", List.of(GET), redirect(302, "ftp://127.0.0.1/"));
        same(
                "=> failure",
                List.of(GET),
                Collections.nCopies(21, redirect(302, "/")).toArray(String[]::new));
        same("=> 200", List.of(GET), Collections.nCopies(20, redirect(302, "/")).toArray(String[]::new));
        listed("301 or 302", "PUT /b", List.of(Call.of("PUT", "/", "body")), redirect(301, "/b"));
        listed(
                "A redirect to another origin",
                "GET /b HTTP/1.1 [accept-encoding: gzip, accept: a/b, host: localhost:PORT]",
                List.of(Call.of(
                        "GET", "/", null, "Authorization", "a", "Cookie", "c", "X-Api-Key", "k", "Accept", "a/b")),
                redirect(302, "http://localhost:PORT/b"));
    }

    @Test
    void gzip() throws IOException {
        String packed = new String(GzipTest.pack("ok".getBytes(ISO_8859_1)), ISO_8859_1);
        String head = HEAD + "Content-Encoding: GZIP\r\nContent-Length: ";
        same("[] ok", List.of(GET, GET), head + packed.length() + "\r\n\r\n" + packed);
        same(
                "content-encoding",
                List.of(Call.of("GET", "/", null, "Accept-Encoding", "gzip")),
                head + packed.length() + "\r\n\r\n" + packed);
        same("=> failure", List.of(GET), head + 12 + "\r\n\r\n" + packed.substring(0, 12));
        same("=> failure", List.of(GET), head + "12\r\n\r\nnot gzip at all");
        listed("A gzip body", "] okok", List.of(GET), head + 2 * packed.length() + "\r\n\r\n" + packed + packed);
        listed("A gzip body", "=> 200", List.of(GET), head + "0\r\n\r\n");
    }

    @Test
    void whatAProxyGets() {
        isProxy = true;
        same("GET http://shop.test/a%7Cb?c HTTP/1.1", List.of(new Call("GET", "http://shop.test:80/a|b?c", null)));
        same(
                "POST http://[::1]:81/ ",
                List.of(new Call("POST", "http://[::1]:81", "order", "Proxy-Authorization", "Basic a")));
        same("http://xn--bcher-kva.test/", List.of(new Call("GET", "http://bücher.test/", null, "Host", "other.test")));
        listed(
                "A URL's fragment",
                "GET http://shop.test/ ",
                List.of(new Call("GET", "http://shop.test/#secret", null)));
        same("=> 407", List.of(new Call("GET", "http://shop.test/", null)), "HTTP/1.1 407 Who\r\n" + TWO);
        for (String refusal : List.of("HTTP/1.1 407 Who\r\n" + TWO, "HTTP/1.1 502 No\r\n\r\n", CLOSE)) {
            same(
                    "CONNECT shop.test:443 HTTP/1.1 [host: shop.test:443] \n=> failure",
                    List.of(new Call("GET", "https://shop.test/secret", null, "Authorization", "a")),
                    refusal);
        }
    }
}
