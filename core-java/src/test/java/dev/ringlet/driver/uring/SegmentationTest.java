package dev.ringlet.driver.uring;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.RingRuntime;
import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.OutgoingDatagrams;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.loop.Loop;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.StandardProtocolFamily;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

@EnabledOnOs(OS.LINUX)
class SegmentationTest {
    // Loopback takes any segment. But a socket that sends no checksums is refused as one above the MTU is.
    private static final int SO_NO_CHECK = 11;

    @Test
    void aSocketThatTheKernelWillNotSegmentForSendsPlainBatchesFromThenOn() throws IOException {
        UringDatagram socket;
        try (RingRuntime runtime = Setup.URING.builder().build()) {
            // Its direct calls go on without the driver.
            socket = get(runtime.next()
                    .submit(() ->
                            UringDatagram.open((UringDriver) Loop.current().driver(), StandardProtocolFamily.INET)));
        }
        try (DatagramSocket peer = new DatagramSocket(RingTest.ANY_PORT);
                IoBuffer buffer = IoBuffer.copyOf("aabbccd")) {
            peer.setSoTimeout(60_000);
            socket.connect(peer.getLocalSocketAddress());
            assertEquals(0, NativeOptions.setInt(socket.descriptor, Linux.SOL_SOCKET(), SO_NO_CHECK, 1));
            OutgoingDatagrams datagrams = new OutgoingDatagrams(List.of(buffer), 2, List.of());
            List<Integer> counts = new ArrayList<>();
            Buffers.LENT.lend(buffer, "send");
            while (!datagrams.isEmpty()) {
                counts.add(socket.trySend(null, datagrams));
                datagrams.consume(counts.getLast());
            }
            Buffers.LENT.release(buffer);
            assertEquals(List.of(1, 3), counts);
            for (String text : List.of("aa", "bb", "cc", "d")) {
                DatagramPacket packet = new DatagramPacket(new byte[8], 8);
                peer.receive(packet);
                assertEquals(text, new String(packet.getData(), 0, packet.getLength(), StandardCharsets.US_ASCII));
            }
        } finally {
            socket.discard();
        }
    }
}
