package dev.ringlet.http.client;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpServer;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.RingTest;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("full")
final class GibibyteTest {
    private static final long TOTAL = 1L << 30;

    @ParameterizedTest
    @ValueSource(strings = {"HTTP/1.1", "HTTP/2"})
    void aGibibyteGoesEachWayInASmallHeap(String version) throws Exception {
        String output =
                new ChildJvm().with("-Xmx64m", "-Dringlet.bufferMemory=64m").run(Program.class, version);
        assertEquals(version + " " + TOTAL + " intact", output.strip());
    }

    static final class Program {
        private static final byte[] PIECE = Bytes.of(0, 60_001);

        private final CRC32C sent = new CRC32C();
        private long left = TOTAL;

        void main(String[] arguments) throws Exception {
            RentReader source = (buffer, done) -> {
                int byteCount = (int) Math.min(left, Math.min(PIECE.length, buffer.writableBytes()));
                left -= byteCount;
                sent.update(PIECE, 0, byteCount);
                done.complete(
                        BufResult.of(buffer.writeBytes(PIECE, 0, byteCount), byteCount == 0 ? -1 : byteCount), null);
                return Operation.finished();
            };
            try (HttpServer server = HttpServer.builder(OwnServerTest::echo)
                            .http2PriorKnowledge(true)
                            .start(RingTest.ANY_PORT);
                    HttpClient client = HttpClient.builder()
                            .http2PriorKnowledge(arguments[0].equals("HTTP/2"))
                            .build();
                    ClientResponse response = client.sendAsync(
                                    ClientRequest.builder("PUT", "http://127.0.0.1:" + server.port())
                                            .body(source)
                                            .build())
                            .join()) {
                CRC32C received = new CRC32C();
                long count = 0;
                for (byte[] bytes; (bytes = response.body().receiveAsync().join()) != null; count += bytes.length) {
                    received.update(bytes);
                }
                System.out.println(
                        response.version() + " " + count + (sent.getValue() == received.getValue() ? " intact" : ""));
            }
        }
    }
}
