package dev.ringlet.tls;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.BufferPool;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.io.RentStream;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.FullPool;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.StandardSocketOptions;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Established connections drain on whatever the pool has left. */
@Tag("tls")
@OnDrivers
class TlsShortPoolTest extends RingTest {
    private static TlsConfig config;

    private record Ends(TlsStream client, TlsStream server, RentStream clientTransport) {}

    @BeforeAll
    static void issue(@TempDir Path directory) {
        Authority authority = new Authority(directory, "ca");
        TlsProvider provider = Certificates.onConscrypt() ? TlsProvider.CONSCRYPT : TlsProvider.JDK;
        config = authority
                .issue("leaf")
                .addTo(OnBothProviders.config(provider, authority))
                .build();
    }

    private Ends connect(TcpListener listener) throws IOException {
        TcpStream near = get(TcpStream.connectAsync(runtime.next(), listener.localAddress()));
        TcpStream far = get(listener.acceptAsync());
        // So that writes stall and records arrive in parts.
        near.setOption(StandardSocketOptions.SO_SNDBUF, 32 * 1024);
        far.setOption(StandardSocketOptions.SO_SNDBUF, 32 * 1024);
        return secure(near, far);
    }

    private Ends secure(RentStream near, RentStream far) throws IOException {
        var client = TlsStream.connectAsync(near, config, "localhost");
        TlsStream server = closeLater(get(TlsStream.acceptAsync(far, config)));
        Ends ends = new Ends(closeLater(get(client)), server, near);
        Streams.send(server, "x");
        Streams.receive(ends.client, 1);
        return ends;
    }

    /** Sends the pattern from one buffer, which it holds throughout. */
    private static CompletableFuture<?> send(TlsStream stream, IoBuffer buffer, int offset, int total) {
        if (offset == total) {
            return CompletableFuture.completedFuture(null);
        }
        int byteCount = Math.min(buffer.capacity(), total - offset);
        return stream.writeAllAsync(buffer.writeBytes(Bytes.of(offset, byteCount)))
                .thenCompose(
                        _ -> send(stream, buffer, offset + byteCount, total).thenApply(_ -> null));
    }

    private static CompletableFuture<?> receive(TlsStream stream, long offset, int total) {
        if (offset == total) {
            return CompletableFuture.completedFuture(null);
        }
        return stream.receiveAsync().thenCompose(data -> {
            assertTrue(BufferPool.bytesInUse() <= BufferPool.limitBytes());
            byte[] bytes = data.readBytes();
            data.close();
            Bytes.check(offset, bytes);
            return receive(stream, offset + bytes.length, total).thenApply(_ -> null);
        });
    }

    private void limitPoolTo(long byteCount) {
        long usual = BufferPool.limitBytes();
        closeLater(() -> BufferPool.setLimitBytes(usual));
        BufferPool.setLimitBytes(byteCount);
    }

    @ParameterizedTest
    @CsvSource({"2,200,2048,20000", "8,100,32768,50000", "8,24,131072,300000"})
    void manyStreamsSendAndReceiveAtOnce(int poolMebibytes, int connections, int bufferBytes, int total)
            throws Exception {
        limitPoolTo(poolMebibytes << 20);
        restart(builder -> builder);
        TcpListener listener = listen();
        List<TlsStream> streams = new ArrayList<>();
        while (streams.size() < 2 * connections) {
            Ends ends = connect(listener);
            streams.addAll(List.of(ends.client, ends.server));
        }
        List<IoBuffer> buffers = streams.stream().map(_ -> buffer(bufferBytes)).toList();
        List<Future<?>> transfers = new ArrayList<>();
        for (int i = 0; i < streams.size(); i++) {
            transfers.add(send(streams.get(i), buffers.get(i), 0, total));
        }
        // By now the stalled writers hold all that they can get.
        runtime.loops().forEach(Await::asleep);
        streams.forEach(stream -> transfers.add(receive(stream, 0, total)));
        transfers.forEach(Await::get);
    }

    @ParameterizedTest
    @CsvSource({"1024,true", "100000,true", "100000,false"})
    void fourKibibytesCarryAWriteAndItsRead(int total, boolean isSocket) throws Exception {
        MemoryPipe pipe = closeLater(new MemoryPipe(8192));
        Ends ends = isSocket ? connect(listen()) : secure(pipe.client(), pipe.server());
        IoBuffer out = buffer(total);
        IoBuffer spare = buffer(4096);
        try (var _ = new FullPool()) {
            Future<?> sent = send(ends.server, out, 0, total);
            spare.close();
            get(receive(ends.client, 0, total));
            get(sent);
        }
    }

    @Test
    void fullRecordsAreReadWithLessMemoryThanOneOfThem() throws Exception {
        Ends ends = connect(listen());
        get(send(ends.server, buffer(40_000), 0, 40_000));
        IoBuffer spare = buffer(2048);
        try (var _ = new FullPool()) {
            spare.close();
            get(receive(ends.client, 0, 40_000));
        }
    }

    @Test
    void aConnectionThatWaitsToWriteGivesUpWhatItHasReceived() throws Exception {
        Ends ends = connect(listen());
        get(send(ends.server, buffer(30_000), 0, 30_000));
        IoBuffer first = buffer(10);
        get(ends.client.readExactAsync(first));
        IoBuffer out = buffer(1000);
        try (var _ = new FullPool()) {
            get(send(ends.client, out, 0, 1000));
            get(receive(ends.client, 10, 30_000));
        }
        get(receive(ends.server, 0, 1000));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aCloseEndsWhatWaitsForMemory(boolean ofTransport) throws Exception {
        // Over sockets, the peer holds no memory that the close would free.
        Ends ends = connect(listen());
        runtime.loops().forEach(Await::asleep);
        IoBuffer out = buffer("unsent");
        try (var _ = new FullPool()) {
            List<Future<?>> calls =
                    List.of(ends.client.writeAllAsync(out), new BufferedRentReader(ends.client).readLineAsync(80));
            calls.forEach(call -> assertFalse(call.isDone()));
            (ofTransport ? ends.clientTransport : ends.client).close();
            calls.forEach(call -> failure(ClosedChannelException.class, call));
            assertEquals(6, out.readableBytes());
        }
    }
}
