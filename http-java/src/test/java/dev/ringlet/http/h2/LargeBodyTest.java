package dev.ringlet.http.h2;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.http.HttpServer;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

class LargeBodyTest {
    private static final long SIZE = 1L << 30;

    @Test
    void aGibibyteGoesEachWayUnderASmallHeap() throws Exception {
        String output =
                new ChildJvm().with("-Xmx64m", "-Dringlet.bufferMemory=32m").run(Echo.class);
        assertTrue(output.contains("echoed " + SIZE), output);
    }

    /** Echoes one stream, both ways at once, for a client that keeps to the windows and checks every byte. */
    static final class Echo {
        // Not a divisor of any window or buffer, so that a lost or repeated piece shows.
        private static final int PERIOD = 16_381;
        private static final byte[] PIECE = Bytes.of(0, PERIOD);

        public static void main(String[] arguments) throws Exception {
            try (HttpServer server = HttpServer.builder(ServerFixture::echo)
                            .http2PriorKnowledge(true)
                            .start(RingTest.ANY_PORT);
                    Socket socket = new Socket(RingTest.ANY_PORT.getAddress(), server.port())) {
                socket.setTcpNoDelay(true);
                RawPeer client = new RawPeer(socket).greetServer(Frame.INITIAL_WINDOW_SIZE, Frame.MAX_WINDOW);
                System.out.println(
                        "echoed " + echo(client.windowUpdate(0, (int) SIZE).post(1, "/")));
            }
        }

        private static long echo(RawPeer client) throws IOException {
            byte[] expected = ByteBuffer.allocate(3 * PERIOD)
                    .put(PIECE)
                    .put(PIECE)
                    .put(PIECE)
                    .array();
            long[] limits = {Frame.DEFAULT_WINDOW, client.initialWindow};
            long sent = 0;
            long received = 0;
            while (true) {
                while (sent < SIZE && Math.min(sent + PERIOD, SIZE) <= Math.min(limits[0], limits[1])) {
                    int length = (int) Math.min(PERIOD, SIZE - sent);
                    sent += length;
                    client.frame(
                                    Frame.DATA,
                                    sent == SIZE ? Frame.FLAG_END_STREAM : 0,
                                    1,
                                    length == PERIOD ? PIECE : Arrays.copyOf(PIECE, length))
                            .flush();
                }
                RawFrame frame = client.next();
                if (frame.type() == Frame.WINDOW_UPDATE) {
                    limits[frame.streamId()] += frame.payload().getInt(0);
                } else if (frame.type() == Frame.DATA) {
                    int from = (int) (received % PERIOD);
                    assertTrue(Arrays.equals(
                            frame.payload().array(), 0, frame.size(), expected, from, from + frame.size()));
                    received += frame.size();
                    if (frame.isLast()) {
                        return received;
                    }
                } else {
                    assertEquals(Frame.HEADERS, frame.type());
                }
            }
        }
    }
}
