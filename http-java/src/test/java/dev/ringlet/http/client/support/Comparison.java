package dev.ringlet.http.client.support;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.HttpClient;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ProxySelector;
import java.net.SocketTimeoutException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.regex.Pattern;
import okhttp3.OkHttpClient;
import okhttp3.Protocol;
import okhttp3.Request;
import okhttp3.RequestBody;
import okhttp3.Response;

/**
 * Gives Ringlet and OkHttp the same calls and the same scripted server, and compares what each sent and got. Ringlet has redirects
 * and gzip on, as OkHttp has by default.
 *
 * @param <R> a scripted reply
 */
public final class Comparison<R> {
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    // Each client names itself, and OkHttp asks for what HTTP/1.1 does anyway. The docs list both.
    private static final Pattern IGNORED = Pattern.compile("(?i)user-agent: .*|(proxy-)?connection: keep-alive");

    /** Serves one connection: notes each request, and then gives the next reply. */
    public interface Script<R> {
        void serve(Peer peer, Queue<R> replies, List<String> requests) throws IOException;
    }

    /** In the URL, {@code PORT} is the server's. The headers are names and values in turn. */
    @SuppressWarnings("ArrayRecordComponent") // It is never compared.
    public record Call(String method, String url, String body, String... headers) {
        public static Call of(String method, String target, String body, String... headers) {
            return new Call(method, "http://127.0.0.1:PORT" + target, body, headers);
        }
    }

    public static final Call GET = Call.of("GET", "/", null);
    public static final Call POST = Call.of("POST", "/", "order");

    private final RingRuntime runtime;
    private final Script<R> script;
    private final boolean isHttp2;
    private final boolean isProxy;

    /** With {@code isProxy}, the scripted server is the clients' proxy, so it gets the calls for any host. */
    public Comparison(RingRuntime runtime, Script<R> script, boolean isHttp2, boolean isProxy) {
        this.runtime = runtime;
        this.script = script;
        this.isHttp2 = isHttp2;
        this.isProxy = isProxy;
    }

    /** Returns what both did. */
    public String assertSame(List<Call> calls, List<R> replies) throws IOException {
        String ours = run(calls, replies, true);
        assertEquals(run(calls, replies, false), ours, "OkHttp is expected, and Ringlet actual");
        return ours;
    }

    /** Checks that they differ, what Ringlet does, and that the guide has a row which starts so. */
    public void assertListed(String row, String expected, List<Call> calls, List<R> replies) throws IOException {
        String ours = run(calls, replies, true);
        assertTrue(ours.contains(expected), ours);
        assertNotEquals(run(calls, replies, false), ours);
        assertTrue(
                Files.readString(Path.of("../docs/http-client.md")).contains("\n| " + row),
                row + " is not in the guide");
    }

    /** Puts fields, given as "name: value", in a form that leaves out their order and the case of their names. */
    public static String fields(List<String> lines) {
        return lines.stream()
                .filter(line -> !IGNORED.matcher(line).matches())
                .map(line -> line.substring(0, line.indexOf(':', 1) + 1).toLowerCase(Locale.ROOT)
                        + line.substring(line.indexOf(':', 1) + 1))
                .sorted()
                .toList()
                .toString();
    }

    private interface Client extends AutoCloseable {
        String call(Call call, String url) throws IOException;

        @Override
        void close();
    }

    private String run(List<Call> calls, List<R> replies, boolean isOurs) throws IOException {
        List<String> seen = new CopyOnWriteArrayList<>();
        try (ScriptedServer server = new ScriptedServer()) {
            Queue<R> left = new ConcurrentLinkedQueue<>(replies);
            server.serve(peer -> script.serve(peer, left, seen));
            ProxySelector proxies = ProxySelector.of(isProxy ? server.address() : (InetSocketAddress) null);
            try (Client client = isOurs ? ringlet(proxies) : okHttp(proxies)) {
                for (Call call : calls) {
                    try {
                        seen.add("=> " + client.call(call, call.url.replace("PORT", "" + server.port())));
                    } catch (SocketTimeoutException e) {
                        seen.add("=> timeout");
                    } catch (IOException | IllegalArgumentException e) {
                        seen.add("=> failure");
                    }
                }
            }
            return String.join("\n", seen).replace(":" + server.port(), ":PORT");
        }
    }

    private Client ringlet(ProxySelector proxies) {
        HttpClient client = HttpClient.builder()
                .runtime(runtime)
                .proxySelector(proxies)
                .http2PriorKnowledge(isHttp2)
                .pauseTimeout(PATIENCE)
                .followRedirects(20)
                .gzip(true)
                .build();
        return new Client() {
            @Override
            public String call(Call call, String url) throws IOException {
                ClientRequest.Builder request = ClientRequest.builder(call.method, url);
                for (int at = 0; at < call.headers.length; at += 2) {
                    request.header(call.headers[at], call.headers[at + 1]);
                }
                FullResponse response = client.fetch((call.body == null ? request : request.body(call.body)).build());
                List<String> lines = new ArrayList<>();
                for (int index = 0; index < response.headers().size(); index++) {
                    lines.add(response.headers().name(index) + ": "
                            + response.headers().value(index));
                }
                return response.status() + " " + fields(lines) + " " + new String(response.body(), ISO_8859_1);
            }

            @Override
            public void close() {
                client.closeAsync().join();
            }
        };
    }

    private Client okHttp(ProxySelector proxies) {
        OkHttpClient client = new OkHttpClient.Builder()
                .proxySelector(proxies)
                .protocols(List.of(isHttp2 ? Protocol.H2_PRIOR_KNOWLEDGE : Protocol.HTTP_1_1))
                .readTimeout(PATIENCE)
                .build();
        return new Client() {
            @Override
            public String call(Call call, String url) throws IOException {
                Request.Builder request = new Request.Builder()
                        .url(url)
                        .method(
                                call.method,
                                call.body == null ? null : RequestBody.create(call.body.getBytes(ISO_8859_1)));
                for (int at = 0; at < call.headers.length; at += 2) {
                    request.addHeader(call.headers[at], call.headers[at + 1]);
                }
                try (Response response = client.newCall(request.build()).execute()) {
                    List<String> lines = new ArrayList<>();
                    response.headers().forEach(field -> lines.add(field.getFirst() + ": " + field.getSecond()));
                    return response.code() + " " + fields(lines) + " "
                            + new String(response.body().bytes(), ISO_8859_1);
                }
            }

            @Override
            public void close() {
                client.connectionPool().evictAll();
            }
        };
    }
}
