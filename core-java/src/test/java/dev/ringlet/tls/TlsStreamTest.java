package dev.ringlet.tls;

import static dev.ringlet.testing.RingTest.inBackground;
import static dev.ringlet.tls.Streams.assertFails;
import static dev.ringlet.tls.Streams.receive;
import static dev.ringlet.tls.Streams.receiveAll;
import static dev.ringlet.tls.Streams.send;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Certificates;
import java.io.IOException;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.ReadPendingException;
import java.nio.channels.WritePendingException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TlsStreamTest extends OverPipe {
    private static final int BATCH_BYTES = 7 * 16 * 1024;

    @ParameterizedTest
    @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
    void bothDirectionsCarryBulkDataAtOnce(String protocol) throws Exception {
        handshake(protocol);
        byte[] bytes = Bytes.of(0, 2 << 20);
        try (var out = IoBuffer.copyOf(bytes);
                var relay = IoBuffer.allocate(5000)) {
            var echo = server.copyToAsync(server, relay);
            var write = client.writeAllAsync(out);
            assertArrayEquals(bytes, RentAdapters.inputStream(client).readNBytes(bytes.length));
            assertEquals(bytes.length, write.join().count());
            client.shutdownOutputAsync().join();
            assertEquals(bytes.length, echo.join());
        }
    }

    @Test
    void cancelledReadsLoseNoByte() throws Exception {
        handshake("TLSv1.3");
        byte[] bytes = Bytes.of(0, 1 << 20);
        var writer = inBackground(() -> {
            RentAdapters.outputStream(client).write(bytes);
            return 0;
        });
        try (var in = IoBuffer.allocate(bytes.length)) {
            while (in.writableBytes() > 0) {
                var read = server.readAsync(in);
                read.cancel(false);
                read.settled().join();
            }
            assertArrayEquals(bytes, in.readBytes());
        }
        writer.get();
    }

    @Test
    void cancelledWritesNeitherLoseNorRepeatAByte() throws Exception {
        handshake("TLSv1.3");
        byte[] bytes = Bytes.of(0, 1 << 20);
        var received = inBackground(() -> receiveAll(server));
        try (var out = IoBuffer.copyOf(bytes)) {
            for (int i = 0; out.readableBytes() > 0; i++) {
                var write = i % 2 == 0 ? client.writeAsync(out) : client.writeAllAsync(out);
                write.cancel(false);
                write.settled().join();
            }
        }
        client.shutdownOutputAsync().join();
        assertArrayEquals(bytes, received.get());
    }

    @Test
    void peerGetsExactlyWhatACancelledWriteConsumed() throws IOException {
        handshake("TLSv1.2");
        byte[] bytes = Bytes.of(0, 500_000);
        int consumed;
        try (var out = IoBuffer.copyOf(bytes)) {
            consumed = bytes.length - cancelStalledWrite(out);
        }
        assertTrue(consumed > 0 && consumed <= BATCH_BYTES, consumed + " bytes");
        var closed = client.closeAsync();
        assertArrayEquals(Arrays.copyOf(bytes, consumed), receiveAll(server));
        closed.join();
    }

    @Test
    void closeGivesUpOnAStalledPeerAndSaysThatDataWasStranded() throws IOException {
        clientConfig.closeTimeout(Duration.ofMillis(20));
        handshake("TLSv1.2");
        try (var out = IoBuffer.copyOf(Bytes.of(0, 100_000))) {
            cancelStalledWrite(out);
        }
        assertFails(SSLException.class, "did not take the last record", client.closeAsync());
        assertThrows(SSLException.class, () -> receiveAll(server));
    }

    @Test
    void recordThatTheTransportFailedToSendStaysInTheBuffer() {
        handshake("TLSv1.2");
        try (var out = IoBuffer.copyOf(Bytes.of(0, 10_000))) {
            var write = client.writeAsync(out);
            pipe.server().close();
            assertInstanceOf(SocketException.class, write.join().error());
            assertEquals(10_000, out.readableBytes());
        }
    }

    @Test
    void recordsThatWereSentBeforeTheTransportFailedAreConsumed() throws IOException {
        handshake("TLSv1.2");
        try (var out = IoBuffer.copyOf(Bytes.of(0, 100_000))) {
            var write = client.writeAllAsync(out);
            RentAdapters.inputStream(pipe.server()).skipNBytes(40_000);
            pipe.server().close();
            assertFails(SocketException.class, "", write);
            assertEquals(100_000 - 2 * 16_384, out.readableBytes());
        }
    }

    @Test
    void buffersOfAnySizesArriveInOrderThroughReadsAndCancelledReceives() throws Exception {
        handshake("TLSv1.3");
        Random sizes = new Random(1);
        List<IoBuffer> parts = new ArrayList<>();
        int total = 0;
        while (total < 1_000_000) {
            parts.add(IoBuffer.copyOf(Bytes.of(total, sizes.nextInt(1 << sizes.nextInt(17)))));
            total += parts.getLast().readableBytes();
        }
        int expected = total;
        var writer = inBackground(() -> {
            for (int sent = 0; sent < expected; ) {
                sent += client.writevAsync(parts).join().count();
            }
            parts.forEach(IoBuffer::close);
            return client.shutdownOutputAsync().join();
        });
        long position = 0;
        while (true) {
            var unwanted = new CompletableFuture<IoBuffer>();
            var operation = server.submitReceive((data, _) -> unwanted.complete(data));
            operation.cancel();
            operation.giveBack(unwanted.join());
            if (!server.awaitReadableAsync().join()) {
                break;
            }
            try (IoBuffer data = sizes.nextBoolean()
                    ? server.receiveAsync().join()
                    : server.readAsync(IoBuffer.allocate(1 + sizes.nextInt(40_000)))
                            .join()
                            .buffer()) {
                position = Bytes.check(position, data.readBytes());
            }
        }
        writer.get();
        assertEquals(total, position);
        assertNull(server.receiveAsync().join());
    }

    @Test
    void writevGathersItsBuffersIntoOneRecord() throws IOException {
        handshake("TLSv1.3");
        try (var head = IoBuffer.copyOf("head");
                var empty = IoBuffer.allocate(0);
                var body = IoBuffer.copyOf("body");
                var in = IoBuffer.allocate(100)) {
            assertEquals(0, client.writeAsync(empty).join().count());
            assertEquals(
                    8, client.writevAsync(List.of(head, empty, body)).join().count());
            assertEquals(0, head.readableBytes() + body.readableBytes());
            assertEquals(8, server.readAsync(in).join().count());
        }
    }

    @Test
    void tls13PeerAnswersAfterAHalfClose() throws IOException {
        handshake("TLSv1.3");
        byte[] bytes = Bytes.of(0, 50_000);
        try (var out = IoBuffer.copyOf(bytes)) {
            var write = client.writeAllAsync(out);
            var shutdown = client.shutdownOutputAsync();
            assertArrayEquals(bytes, receiveAll(server));
            CompletableFuture.allOf(write, shutdown).join();
        }
        assertThrows(ClosedChannelException.class, () -> send(client, "late"));
        if (Certificates.onConscrypt()) {
            assertThrows(SSLException.class, () -> send(server, "answer"));
            return;
        }
        send(server, "answer");
        server.close();
        assertEquals("answer", new String(receiveAll(client), UTF_8));
    }

    @Test
    void tls12PeerCanAnswerOnlyUntilItReadsTheEnd() throws IOException {
        handshake("TLSv1.2");
        send(client, "ask");
        client.shutdownOutputAsync().join();
        assertEquals("ask", receive(server, 3));
        send(server, "answer");
        assertEquals(0, receiveAll(server).length);
        assertFails(SSLException.class, "half-close", inBackground(() -> {
            send(server, "late");
            return 0;
        }));
        assertEquals("answer", new String(receiveAll(client), UTF_8));
    }

    @ParameterizedTest
    @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
    void truncationIsAnErrorAfterTheBytesThatArrived(String protocol) throws IOException {
        handshake(protocol);
        send(client, "part");
        pipe.client().shutdownOutput();
        assertEquals("part", receive(server, 4));
        assertFails(SSLException.class, "truncated", inBackground(() -> receiveAll(server)));
    }

    @Test
    void corruptRecordEndsTheSessionOnBothSides() throws IOException {
        handshake("TLSv1.3");
        send(client, "a");
        send(pipe.client(), "\027\003\003\000\040" + "x".repeat(32));
        assertEquals("a", receive(server, 1));
        assertThrows(SSLException.class, () -> receiveAll(server));
        assertThrows(SSLException.class, () -> send(server, "b"));
        assertFails(
                SSLException.class,
                Streams.wording("bad_record_mac", "BAD_RECORD_MAC"),
                inBackground(() -> receiveAll(client)));
    }

    @Test
    void closeEndsPendingAndLaterOperations() throws IOException {
        handshake("TLSv1.3");
        try (var in = IoBuffer.allocate(1)) {
            var read = client.readAsync(in);
            client.closeAsync().join();
            assertInstanceOf(ClosedChannelException.class, read.join().error());
        }
        client.closeAsync().join();
        assertThrows(ClosedChannelException.class, () -> receive(client, 1));
        assertThrows(ClosedChannelException.class, () -> send(client, "late"));
        assertFails(ClosedChannelException.class, "", client.shutdownOutputAsync());
        assertEquals(0, receiveAll(server).length);
    }

    @Test
    void misuseIsRefusedAndLendsNothing() {
        handshake("TLSv1.3");
        try (var in = IoBuffer.allocate(1);
                var out = IoBuffer.copyOf(Bytes.of(0, 100_000));
                var other = IoBuffer.allocate(2).writeByte(1)) {
            var _ = client.readAsync(in);
            var _ = client.writeAllAsync(out);
            assertThrows(IllegalStateException.class, in::readableBytes);
            assertThrows(ReadPendingException.class, () -> client.readAsync(other));
            assertThrows(WritePendingException.class, () -> client.writeAsync(other));
            assertThrows(IllegalStateException.class, () -> server.writevAsync(List.of(other, out)));
            assertThrows(IllegalArgumentException.class, () -> server.readAsync(other.writeByte(2)));
        }
    }

    /** Returns the number of bytes left unsent. */
    private int cancelStalledWrite(IoBuffer out) throws IOException {
        // A write that finishes proves that the handshake's records have left, so the next record starts at once.
        send(client, "!");
        assertEquals("!", receive(server, 1));
        var write = client.writeAllAsync(out);
        write.cancel(false);
        write.settled().join();
        return out.readableBytes();
    }

    @Test
    void aReceiveThatIsRepeatedAtOnceDoesNotOvertakeTheCancelledOne() throws IOException {
        handshake("TLSv1.3");
        List<IoFuture<IoBuffer>> receives = new ArrayList<>();
        // The caller leaves after the stream has given the buffer up, and before the future has it.
        receives.add(IoFuture.start(done -> server.submitReceive((data, failure) -> {
            receives.getFirst().cancel(false);
            receives.add(server.receiveAsync());
            var _ = client.writeAllAsync(IoBuffer.copyOf("second"))
                    .thenAccept(sent -> sent.buffer().close());
            done.complete(data, failure);
        })));
        send(client, "first");
        receives.getFirst().settled().join();
        try (IoBuffer data = receives.getLast().join()) {
            assertEquals("first", Bytes.text(data));
        }
    }

    @Test
    void aFlushWaitsForWhatACancelledWriteHasLeftOnItsWay() throws IOException {
        handshake("TLSv1.3");
        try (IoBuffer out = IoBuffer.copyOf(Bytes.of(0, 100_000))) {
            IoFuture<?> write = client.writeAllAsync(out);
            write.cancel(false);
            write.settled().join();
            IoFuture<Void> flush = client.flushAsync();
            assertFalse(flush.isDone());
            try (IoBuffer in = IoBuffer.allocate(100_000 - out.readableBytes())) {
                Bytes.check(0, server.readExactAsync(in).join().buffer().readBytes());
            }
            flush.join();
        }
    }
}
