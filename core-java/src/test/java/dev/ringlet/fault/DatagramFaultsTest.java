package dev.ringlet.fault;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.Datagram;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Receives on their callers' threads, against a close and a full heap. */
@OnDrivers
class DatagramFaultsTest extends RingTest {
    private static void send(DatagramSocket peer, UdpSocket to, int... sizes) throws IOException {
        for (int size : sizes) {
            peer.send(new DatagramPacket(new byte[size], size, to.localAddress()));
        }
    }

    @Test
    void aCloseEndsTheReceiveOfAnotherLoopThatHasSpentItsBudget() throws Exception {
        UdpSocket socket = get(UdpSocket.bindAsync(runtime.loops().getFirst(), ANY_PORT));
        send(closeLater(new DatagramSocket(ANY_PORT)), socket, new int[100]);
        IoBuffer buffer = buffer(8);
        assertFalse(get(runtime.loops().getLast().submit(() -> {
            while (socket.receiveFromAsync(buffer.clear()).isDone()) {
                Thread.onSpinWait();
            }
            IoFuture<?> close = socket.closeAsync();
            while (!close.isDone()) {
                Thread.onSpinWait();
            }
            return buffer.isLent();
        })));
    }

    @Test
    void aHeapWithNoRoomForABatchLosesNoDatagram() throws Exception {
        String printed =
                new ChildJvm().on(setup).with("-Xmx24m", "-XX:+UseSerialGC").run(Child.class);
        assertTrue(printed.contains("[4, 30000, 30001, 30002]"), printed);
    }

    static final class Child {
        private static volatile Object ballast;

        @SuppressWarnings("UnusedVariable") // It only takes room.
        private static volatile Object spare;

        public static void main(String[] arguments) throws Exception {
            try (RingRuntime runtime = RingRuntime.builder().loops(1).jmx(false).build();
                    DatagramSocket peer = new DatagramSocket(ANY_PORT);
                    UdpSocket socket = get(UdpSocket.bindAsync(runtime.next(), ANY_PORT));
                    IoBuffer buffer = IoBuffer.allocate(40_000)) {
                // Small ones first, so that the socket takes batches and all classes are loaded.
                send(peer, socket, new int[8]);
                for (int i = 0; i < 8; i++) {
                    get(socket.receiveFromAsync(buffer.clear()));
                }
                send(peer, socket, 4, 30_000, 30_001, 30_002);
                leaveFree(50_000);
                IoFuture<Datagram<InetSocketAddress>> first = socket.receiveFromAsync(buffer.clear());
                ballast = null;
                List<Integer> sizes = new ArrayList<>(List.of(first.join().count()));
                while (sizes.size() < 4) {
                    sizes.add(socket.receiveFromAsync(buffer.clear())
                            .withDeadline(Duration.ofSeconds(20))
                            .join()
                            .count());
                }
                System.out.println(sizes);
            }
        }

        private static void leaveFree(int byteCount) {
            spare = new byte[byteCount];
            try {
                while (true) {
                    ballast = new Object[] {ballast, new byte[2000]};
                }
            } catch (OutOfMemoryError full) {
                spare = null;
            }
        }
    }
}
