package dev.ringlet.tls;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.AllocationFaults;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The pool refuses each allocation of a connection in turn, alone and as the first of three. */
@Tag("tls")
@OnDrivers
class TlsMemoryFaultsTest extends RingTest {
    private static final int MESSAGE_BYTES = 40_000;

    private static Authority authority;
    // Its flights, and the session tickets that hold it, are larger than the room that is reserved for them.
    private static Authority.Issued heavy;

    private record Ends(IoFuture<TlsStream> client, IoFuture<TlsStream> server) implements AutoCloseable {
        @Override
        public void close() {
            for (IoFuture<TlsStream> end : List.of(client, server)) {
                get(end.thenCompose(TlsStream::closeAsync).exceptionally(_ -> null));
            }
        }
    }

    @BeforeAll
    static void issue(@TempDir Path directory) {
        authority = new Authority(directory, "ca");
        heavy = authority.below(1, 14_000).issue("heavy");
    }

    private static TlsConfig.Builder config(String protocol) {
        return heavy.addTo(OnBothProviders.config(
                        Certificates.onConscrypt() ? TlsProvider.CONSCRYPT : TlsProvider.JDK, authority))
                .clientAuth(TlsConfig.ClientAuth.REQUIRED)
                .protocols(protocol);
    }

    private Supplier<Ends> sockets(TcpListener listener, TlsConfig.Builder builder) {
        // A new context each time, so that no session is resumed.
        TlsConfig config = builder.verifyHostName(true).build();
        TcpStream near = get(TcpStream.connectAsync(loop, listener.localAddress()));
        TcpStream far = get(listener.acceptAsync());
        return () -> new Ends(TlsStream.connectAsync(near, config, "localhost"), TlsStream.acceptAsync(far, config));
    }

    @ParameterizedTest
    @CsvSource({"TLSv1.2,1,false", "TLSv1.3,1,true", "TLSv1.3,3,false"})
    void aHandshakeFailsVisiblyOrWorks(String protocol, int count, boolean hasExecutor) throws IOException {
        TcpListener listener = listen();
        TlsConfig.Builder config = config(protocol);
        if (hasExecutor) {
            config.handshakeExecutor(Thread::startVirtualThread);
        }
        int index = 0;
        for (boolean hasRefused = true; hasRefused; index++) {
            Supplier<Ends> start = sockets(listener, config);
            try (var faults = AllocationFaults.refuse(index, count);
                    Ends ends = start.get()) {
                Throwable failure = get(CompletableFuture.allOf(ends.client, ends.server)
                        .handle((_, thrown) -> thrown == null ? null : thrown.getCause()));
                faults.close();
                hasRefused = faults.hasRefused();
                if (failure == null) {
                    converse(ends, Integer.MAX_VALUE / 2, 0);
                } else {
                    assertTrue(hasRefused, failure::toString);
                    assertInstanceOf(IOException.class, failure);
                }
            }
        }
        assertTrue(index > 4);
    }

    @ParameterizedTest
    @CsvSource({"TLSv1.2,1", "TLSv1.3,1", "TLSv1.3,3"})
    void anEstablishedConnectionDeliversEachByteOnce(String protocol, int count) throws IOException {
        TcpListener listener = listen();
        int index = 0;
        for (boolean hasRefused = true; hasRefused; index++) {
            try (Ends ends = sockets(listener, config(protocol)).get()) {
                hasRefused = converse(ends, index, count);
            }
        }
        assertTrue(index > 4);
    }

    /** Two answers and a request, then the end of the stream. Tells whether an allocation was refused. */
    private boolean converse(Ends ends, int index, int count) throws IOException {
        TlsStream client = get(ends.client);
        TlsStream server = get(ends.server);
        try (IoBuffer first = IoBuffer.copyOf(Bytes.of(0, MESSAGE_BYTES));
                IoBuffer head = IoBuffer.copyOf(Bytes.of(MESSAGE_BYTES, 10));
                IoBuffer tail = IoBuffer.copyOf(Bytes.of(MESSAGE_BYTES + 10, 90));
                IoBuffer request = IoBuffer.copyOf(Bytes.of(0, 1000));
                IoBuffer answers = IoBuffer.allocate(MESSAGE_BYTES + 100);
                IoBuffer requested = IoBuffer.allocate(1000);
                var faults = AllocationFaults.refuse(index, count)) {
            var reading = client.readExactAsync(answers);
            get(server.writeAllAsync(first));
            get(client.writeAllAsync(request));
            get(server.readExactAsync(requested));
            while (tail.readableBytes() > 0) {
                assertTrue(get(server.writevAsync(List.of(head, tail))).count() > 0);
            }
            get(reading);
            get(server.closeAsync());
            assertFalse(get(client.awaitReadableAsync()));
            assertArrayEquals(Bytes.of(0, MESSAGE_BYTES + 100), answers.readBytes());
            assertArrayEquals(Bytes.of(0, 1000), requested.readBytes());
            return faults.hasRefused();
        }
    }

    @Test
    void aBufferThatIsGivenBackNeedsNoMemory() throws IOException {
        try (Ends ends = sockets(listen(), config("TLSv1.3")).get()) {
            TlsStream client = get(ends.client);
            var received = new CompletableFuture<IoBuffer>();
            var receive = client.submitReceive((data, _) -> received.complete(data));
            Streams.send(get(ends.server), "first");
            get(received);
            Streams.send(get(ends.server), "x".repeat(1000));
            assertTrue(get(client.awaitReadableAsync()));
            try (var _ = AllocationFaults.refuse(0, 1000)) {
                receive.giveBack(get(received));
            }
            assertEquals("first" + "x".repeat(1000), Streams.receive(client, 1005));
        }
    }
}
