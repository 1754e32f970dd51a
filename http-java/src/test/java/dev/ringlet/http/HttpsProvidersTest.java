package dev.ringlet.http;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.support.ServerTest;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.tls.TlsConfig;
import dev.ringlet.tls.TlsProvider;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The server and the client over each TLS provider. */
@OnDrivers
class HttpsProvidersTest extends ServerTest {
    private static Authority authority;
    private static Authority.Issued shop;

    @BeforeAll
    static void issue(@TempDir Path directory) {
        authority = new Authority(directory, "ca");
        shop = authority.issue("shop", Authority.P256, "DNS:*.shop.test,DNS:localhost");
    }

    private static TlsConfig.Builder config(TlsProvider provider) {
        return TlsConfig.builder().provider(provider).pemTrust(authority.root());
    }

    private IoFuture<FullResponse> fetch(TlsConfig.Builder tls, boolean http2, String host) {
        HttpClient client = closeLater(HttpClient.builder()
                .runtime(runtime)
                .tls(tls.build())
                .http2(http2)
                .build());
        return client.fetchAsync(ClientRequest.get("https://" + host + ":" + server.port() + "/"));
    }

    @ParameterizedTest
    @EnumSource
    void aHostWithAnUnderscoreIsCalledAndAnotherIsRefused(TlsProvider provider) throws IOException {
        serve(settings -> settings.tls(shop.addTo(config(provider)).build()), exchange -> exchange.respond(200));
        for (boolean http2 : List.of(false, true)) {
            assertEquals(
                    200,
                    get(fetch(config(provider), http2, "tea_room.shop.test")).status());
        }
        var careless = TlsConfig.builder(
                Certificates.context(null, Certificates.checkingWith(() -> {}), provider == TlsProvider.CONSCRYPT));
        assertEquals(200, get(fetch(careless, true, "localhost")).status());
        Await.failure(SSLHandshakeException.class, fetch(careless, true, "other.test"));
        assertEquals(3, server.snapshot().requests());
    }

    @ParameterizedTest
    @EnumSource
    void eachResponseIsSentOnceWhenThePoolIsNearlyFull(TlsProvider provider) throws Exception {
        serveByHand(settings -> settings.tls(shop.addTo(config(provider)).build()));
        Socket socket = closeLater(Certificates.context(null, Certificates.checkingWith(() -> {}), false)
                .getSocketFactory()
                .createSocket(dial((InetSocketAddress) server.localAddress()), "localhost", server.port(), true));
        socket.getOutputStream().write(Bytes.ascii("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"));
        HttpExchange first = next();
        InputStream in = socket.getInputStream();
        long limit = BufferPool.limitBytes();
        Deque<IoBuffer> hogs = new ArrayDeque<>();
        int firstByte;
        try {
            BufferPool.setLimitBytes(BufferPool.reservedBytes() + (1 << 20));
            try {
                while (true) {
                    hogs.push(IoBuffer.allocate(32 * 1024));
                }
            } catch (BufferLimitException full) {
                hogs.pop().close();
            }
            first.respond(200, "first");
            firstByte = in.read();
        } finally {
            hogs.forEach(IoBuffer::close);
            BufferPool.setLimitBytes(limit);
        }
        socket.getOutputStream().write(Bytes.ascii("GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"));
        next().respond(200, "second");
        String all = (char) firstByte + new String(in.readAllBytes(), StandardCharsets.US_ASCII);
        assertTrue(all.matches("HTTP/1.1 200(.*\r\n)+?\r\nfirstHTTP/1.1 200(.+\r\n)+\r\nsecond"), all);
        assertEquals(3, all.split("HTTP/1.1 200").length);
    }
}
