package dev.ringlet.contract;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.testing.Bytes.text;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.Datagram;
import dev.ringlet.net.DatagramEndpoint;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.net.UnixDatagramSocket;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.SocketException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.AlreadyConnectedException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.NotYetConnectedException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The calls on many datagrams, and what receiving ahead must leave as it was. */
@OnDrivers
class DatagramBatchContractTest extends RingTest {
    private UdpSocket udp() {
        return closeLater(get(UdpSocket.bindAsync(loop, ANY_PORT)));
    }

    private UdpSocket connectedTo(UdpSocket peer) {
        return closeLater(get(UdpSocket.connectAsync(loop, peer.localAddress())));
    }

    private List<IoBuffer> buffers(String... texts) {
        return Stream.of(texts).map(this::buffer).toList();
    }

    private List<IoBuffer> rooms(int count) {
        return Stream.generate(() -> buffer(8)).limit(count).toList();
    }

    private List<String> take(DatagramEndpoint<?> socket, int count) {
        List<String> texts = new ArrayList<>();
        while (texts.size() < count) {
            get(socket.receiveManyAsync(rooms(count - texts.size()))).forEach(each -> texts.add(text(each.buffer())));
        }
        return texts;
    }

    @Test
    void queuedDatagramsKeepTheirOrderSendersAndEveryByteThatFits() {
        UdpSocket socket = udp();
        List<UdpSocket> senders = List.of(udp(), udp());
        int[] sizes = {1, 2, 0, 60_000, 3, 0, 0, 9, 1200, 5000, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7};
        for (int i = 0; i < sizes.length; i++) {
            get(senders.get(i / 3 % 2).sendToAsync(buffer(Bytes.of(i, sizes[i])), socket.localAddress()));
        }
        for (int i = 0; i < sizes.length; i++) {
            // The receives that take the others ahead have little room themselves.
            int room = sizes[i] > 1000 ? sizes[i] : 8;
            Datagram<InetSocketAddress> datagram = get(socket.receiveFromAsync(buffer(room)));
            assertArrayEquals(
                    Bytes.of(i, Math.min(sizes[i], room)), datagram.buffer().readBytes());
            assertEquals(sizes[i] > room, datagram.isTruncated());
            assertEquals(senders.get(i / 3 % 2).localAddress(), datagram.sender());
            assertEquals(socket.localAddress(), datagram.localAddress());
        }
    }

    @Test
    void aClosedSocketHandsOutNothingThatItTookAhead() {
        UdpSocket socket = udp();
        get(udp().sendSegmentsToAsync(buffer("abcdef"), 1, socket.localAddress()));
        assertEquals(List.of("a", "b", "c"), take(socket, 3));
        socket.close();
        failure(ClosedChannelException.class, socket.receiveFromAsync(buffer(8)));
    }

    @Test
    void eachBufferIsOneDatagramWhateverItsNeighboursSizes() {
        UdpSocket socket = udp();
        List<IoBuffer> buffers = buffers("aa", "bb", "c", "d", "eee", "", "fff", "gg", "hhhh");
        assertEquals(8, get(connectedTo(socket).sendManyAsync(buffers)));
        assertEquals(List.of("aa", "bb", "c", "d", "eee", "fff", "gg", "hhhh"), take(socket, 8));
        buffers.forEach(buffer -> assertEquals(0, buffer.readableBytes()));
        assertEquals(0, get(udp().sendManyToAsync(List.of(), socket.localAddress())));
    }

    @Test
    void eachDatagramGoesToItsOwnTarget() {
        UdpSocket first = udp();
        UdpSocket second = udp();
        var targets = Stream.of(first, first, second, first).map(UdpSocket::localAddress);
        assertEquals(4, get(udp().sendEachToAsync(buffers("a", "b", "c", "d"), targets.toList())));
        assertEquals(List.of("a", "b", "d"), take(first, 3));
        assertEquals(List.of("c"), take(second, 1));
    }

    @Test
    void segmentsArriveOneByOneBeyondWhatOneMessageHolds() {
        UdpSocket socket = udp();
        UdpSocket sender = connectedTo(socket);
        for (int[] cut : new int[][] {{10, 1405}, {1400, 70_000}, {40_000, 80_001}, {100, 30}}) {
            IoBuffer expected = buffer(Bytes.of(0, cut[1]));
            int count = Math.ceilDiv(cut[1], cut[0]);
            assertEquals(count, get(sender.sendSegmentsAsync(buffer(Bytes.of(0, cut[1])), cut[0])));
            IoBuffer room = buffer(65_536);
            for (int i = 0; i < count; i++) {
                assertArrayEquals(
                        expected.readBytes(Math.min(cut[0], expected.readableBytes())),
                        get(socket.receiveFromAsync(room)).buffer().readBytes());
            }
        }
    }

    @Test
    void aLongSendOnALoopYieldsAndCanBeCancelledBetweenDatagrams() {
        UdpSocket sender = connectedTo(udp());
        IoBuffer bytes = buffer(new byte[3000]);
        get(get(loop.submit(() -> {
                    IoFuture<Integer> started = sender.sendSegmentsAsync(bytes, 3);
                    assertTrue(started.cancel(false));
                    return List.of(started.settled());
                }))
                .getFirst());
        int left = bytes.readableBytes();
        assertTrue(left > 0 && left < 3000 && left % 3 == 0, left + " bytes are left");
        int rest = get(CompletableFuture.completedFuture(bytes)
                .thenComposeAsync(unsent -> sender.sendSegmentsAsync(unsent, 3), loop));
        assertEquals(left / 3, rest);
    }

    @Test
    void afterAFailureTheBuffersShowWhichWereSent() {
        UdpSocket socket = udp();
        List<IoBuffer> buffers = List.of(buffer("a"), buffer("b"), buffer(new byte[70_000]), buffer("c"));
        UdpSocket sender = udp();
        failure(SocketException.class, sender.sendManyToAsync(buffers, socket.localAddress()));
        assertEquals(
                List.of(0, 0, 70_000, 1),
                buffers.stream().map(IoBuffer::readableBytes).toList());
        buffers.get(2).clear();
        assertEquals(1, get(sender.sendManyToAsync(buffers, socket.localAddress())));
        assertEquals(List.of("a", "b", "c"), take(socket, 3));
    }

    @Test
    void aUnixSendThatMissesItsDeadlineCanBeRepeated(@TempDir Path folder) {
        assumeFalse(onNio(), "java.nio has no Unix datagrams");
        UnixDomainSocketAddress address = UnixDomainSocketAddress.of(folder.resolve("slow"));
        UnixDatagramSocket socket = closeLater(get(UnixDatagramSocket.bindAsync(loop, address)));
        UnixDatagramSocket sender = closeLater(get(UnixDatagramSocket.connectAsync(loop, address)));
        List<String> texts = IntStream.range(1000, 2000).mapToObj(i -> "" + i).toList();
        IoBuffer bytes = buffer(String.join("", texts));
        failure(TimeoutException.class, sender.sendSegmentsAsync(bytes, 4).withDeadline(Duration.ofMillis(20)));
        int left = bytes.readableBytes() / 4;
        IoFuture<Integer> rest = sender.sendSegmentsAsync(bytes, 4);
        for (int from = 0; from < texts.size(); from += 10) {
            assertEquals(texts.subList(from, from + 10), take(socket, 10));
        }
        assertEquals(left, get(rest));
    }

    @Test
    void aPeerThatHasGoneFailsTheCallsOnMany() {
        UdpSocket peer = udp();
        UdpSocket socket = connectedTo(peer);
        peer.close();
        get(socket.sendManyAsync(buffers("a")));
        failure(PortUnreachableException.class, socket.receiveManyAsync(rooms(2)));
        // A send hears of an earlier one's fate, so one of these fails, with its datagrams unsent.
        List<IoBuffer> last = buffers("b", "c");
        while (get(socket.sendManyAsync(last).handle((_, failure) -> !(failure instanceof PortUnreachableException)))) {
            last = buffers("b", "c");
        }
        assertEquals("c", text(last.getLast()));
    }

    @Test
    void aFailureThatFollowsDatagramsIsNotLost() {
        UdpSocket peer = udp();
        UdpSocket socket = connectedTo(peer);
        get(peer.sendSegmentsToAsync(buffer("abcde"), 1, socket.localAddress()));
        assertEquals(List.of("a", "b"), take(socket, 2));
        peer.close();
        get(socket.sendAsync(buffer("anyone?")));
        List<String> seen = new ArrayList<>();
        while (seen.size() < 4) {
            seen.addAll(get(socket.receiveManyAsync(rooms(8))
                    .handle((datagrams, failure) -> failure instanceof PortUnreachableException
                            ? List.of("gone")
                            : datagrams.stream()
                                    .map(each -> text(each.buffer()))
                                    .toList())));
        }
        assertTrue(seen.remove("gone"));
        assertEquals(List.of("c", "d", "e"), seen);
    }

    @Test
    void datagramsThatAreGivenBackTogetherKeepTheirOrder() {
        UdpSocket socket = udp();
        get(udp().sendSegmentsToAsync(buffer("abcde"), 1, socket.localAddress()));
        List<IoBuffer> rooms = rooms(3);
        CompletableFuture<List<Datagram<InetSocketAddress>>> taken = new CompletableFuture<>();
        socket.submitReceiveMany(rooms, (datagrams, _) -> taken.complete(datagrams))
                .giveBack(get(taken));
        rooms.forEach(room -> assertEquals(0, room.readableBytes()));
        assertEquals(List.of("a", "b", "c", "d", "e"), take(socket, 5));
    }

    @Test
    void misuseThrowsAtOnceAndLendsNothing() {
        UdpSocket socket = udp();
        InetSocketAddress self = socket.localAddress();
        IoBuffer twice = buffer(8).writeString("x");
        assertThrows(IllegalStateException.class, () -> socket.sendManyToAsync(List.of(twice, twice), self));
        assertThrows(IllegalStateException.class, () -> socket.receiveManyAsync(List.of(twice, twice)));
        assertThrows(IllegalArgumentException.class, () -> socket.receiveManyAsync(List.of(twice, buffer("full"))));
        assertThrows(IllegalArgumentException.class, () -> socket.receiveManyAsync(List.of()));
        assertThrows(IllegalArgumentException.class, () -> socket.sendSegmentsToAsync(twice, 0, self));
        assertThrows(IllegalArgumentException.class, () -> socket.sendEachToAsync(List.of(twice), List.of(self, self)));
        assertThrows(NotYetConnectedException.class, () -> socket.sendManyAsync(List.of(twice)));
        assertThrows(AlreadyConnectedException.class, () -> connectedTo(socket).sendSegmentsToAsync(twice, 1, self));
        assertFalse(twice.isLent());
        assertEquals("x", text(twice));
    }
}
