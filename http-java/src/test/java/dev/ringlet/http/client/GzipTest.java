package dev.ringlet.http.client;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.ClientSnapshot;
import dev.ringlet.http.HttpServer;
import dev.ringlet.http.client.support.Peer;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.http.internal.BodyQueue;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.Random;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@OnDrivers
final class GzipTest extends ClientTest {
    @BeforeEach
    void askForGzip() {
        configure(builder -> builder.gzip(true));
    }

    static byte[] pack(byte[] plain) throws IOException {
        var packed = new ByteArrayOutputStream();
        try (var out = new GZIPOutputStream(packed)) {
            out.write(plain);
        }
        return packed.toByteArray();
    }

    /** Feeds the bytes in pieces of random sizes. */
    private static byte[] unpack(byte[] bytes, Random random) throws IOException {
        BodyQueue packed = new BodyQueue(new BodyMemory());
        BodyQueue unpacked = new BodyQueue(new BodyMemory());
        packed.stopCounting();
        unpacked.stopCounting();
        Gunzip gunzip = new Gunzip(packed, unpacked);
        var plain = new ByteArrayOutputStream();
        for (int at = 0; unpacked.readable() >= 0; ) {
            plain.writeBytes(unpacked.readAll());
            int byteCount = Math.min(random.nextInt(1 << random.nextInt(16)) + 1, bytes.length - at);
            packed.append(bytes, at, byteCount);
            at += byteCount;
            if (at == bytes.length) {
                packed.end(null);
            }
            gunzip.advance(1 + random.nextInt(100_000));
        }
        return plain.toByteArray();
    }

    @Test
    void anyMembersUnpackHoweverTheyArrive() throws IOException {
        var random = new Random(1);
        for (int round = 0; round < 100; round++) {
            var plain = new ByteArrayOutputStream();
            var packed = new ByteArrayOutputStream();
            for (int members = 1 + random.nextInt(3); members > 0; members--) {
                byte[] part = new byte[random.nextInt(1 << random.nextInt(19))];
                if (random.nextBoolean()) {
                    random.nextBytes(part);
                }
                plain.writeBytes(part);
                byte[] member = pack(part);
                int flags = 2 * random.nextInt(16);
                member[3] = (byte) flags;
                int extra = random.nextInt(3) * 150;
                String optional =
                        ((flags & 4) == 0 ? "" : "" + (char) (extra & 0xff) + (char) (extra >> 8) + "\0".repeat(extra))
                                + ((flags & 8) == 0 ? "" : "name.txt\0")
                                + ((flags & 16) == 0 ? "" : "\0")
                                + ((flags & 2) == 0 ? "" : "ck");
                packed.write(member, 0, 10);
                packed.writeBytes(optional.getBytes(ISO_8859_1));
                packed.write(member, 10, member.length - 10);
            }
            assertArrayEquals(plain.toByteArray(), unpack(packed.toByteArray(), random), "round " + round);
        }
    }

    @Test
    void noCutOrDamagedBodyPassesAsWhole() throws IOException {
        var random = new Random(1);
        byte[] packed = pack(Bytes.of(0, 300));
        for (int length = 1; length < packed.length; length++) {
            byte[] cut = Arrays.copyOf(packed, length);
            assertThrows(IOException.class, () -> unpack(cut, random));
        }
        for (int at = 10; at < packed.length; at++) {
            byte[] damaged = packed.clone();
            damaged[at] ^= 1;
            assertThrows(IOException.class, () -> unpack(damaged, random), "byte " + at);
        }
    }

    @Test
    void whatWasFlushedCanBeReadBeforeTheRestComes() throws IOException {
        var call = client.sendAsync(request("GET").build());
        Peer peer = server.accept();
        assertTrue(peer.readHead().contains("Accept-Encoding: gzip\r\n"));
        peer.send("HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n");
        ClientResponse response = get(call);
        assertFalse(response.headers().contains("Content-Encoding"));
        try (var out = new GZIPOutputStream(peer.socket.getOutputStream(), true)) {
            for (String piece : new String[] {"one", "two"}) {
                out.write(Bytes.ascii(piece));
                out.flush();
                assertArrayEquals(Bytes.ascii(piece), get(response.body().receiveAsync()));
            }
        }
        assertEquals(0, response.body().readAll(0).length);
        awaitCount(ClientSnapshot::callsActive, 0);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void largeBodiesArriveAndTheLimitCountsTheUnpackedSize(boolean isHttp2) throws IOException {
        byte[] noise = new byte[3 << 20];
        new Random(1).nextBytes(noise);
        byte[][] bodies = {pack(noise), pack(new byte[4 << 20]), pack(new byte[(4 << 20) + 1])};
        HttpServer origin = closeLater(HttpServer.builder(exchange -> {
                    exchange.responseHeaders().add("Content-Encoding", "gzip");
                    exchange.respond(200, bodies[Integer.parseInt(exchange.query())]);
                })
                .runtime(runtime)
                .http2PriorKnowledge(true)
                .start(ANY_PORT));
        configure(builder -> builder.gzip(true).http2PriorKnowledge(isHttp2).maxFetchBytes(4 << 20));
        String url = "http://127.0.0.1:" + origin.port() + "/?";
        assertArrayEquals(noise, client.fetch(ClientRequest.get(url + 0)).body());
        assertArrayEquals(
                new byte[4 << 20], client.fetch(ClientRequest.get(url + 1)).body());
        assertMentions(failure(IOException.class, client.fetchAsync(ClientRequest.get(url + 2))), "maxFetchBytes");
    }
}
