package dev.ringlet.examples;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import dev.ringlet.examples.support.Child;
import dev.ringlet.examples.support.ExampleTest;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

final class UdpEchoTest extends ExampleTest {
    @Test
    void answersEachSenderAndKeepsItsPortToItself() throws IOException {
        Child server = serve(UdpEcho.class);
        Child second = start(UdpEcho.class, "--port=" + server.address().getPort());
        for (int size : new int[] {0, 1, 1472, 9000, 0, 7, 8, 9}) {
            try (DatagramSocket client = new DatagramSocket(RingTest.ANY_PORT)) {
                client.setSoTimeout(60_000);
                client.send(new DatagramPacket(Bytes.of(size, size), size, server.address()));
                DatagramPacket reply = new DatagramPacket(new byte[65_536], 65_536);
                client.receive(reply);
                assertArrayEquals(Bytes.of(size, size), Arrays.copyOf(reply.getData(), reply.getLength()));
            }
        }
        second.awaitError(1, "already in use");
        server.terminate();
        server.awaitCleanStop();
    }
}
