package dev.ringlet.tls;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import java.io.IOException;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLPeerUnverifiedException;

/** One connection over a pipe, from its handshake through a request and an answer to its close, and how that went. */
final class Conversation {
    private static final byte[] MESSAGE = Bytes.of(0, 20_000);

    /** Null where that side's handshake failed. */
    TlsStream client;

    TlsStream server;
    Throwable clientFailure;
    Throwable serverFailure;
    /** The common names of the certificates that each side was shown, or null. */
    String serverShown;

    String clientShown;
    int serverHandshakeBytes;

    Conversation(TlsConfig.Builder clientConfig, TlsConfig.Builder serverConfig) {
        this(clientConfig.build(), serverConfig.build(), "localhost");
    }

    Conversation(TlsConfig clientConfig, TlsConfig serverConfig, String host) {
        try (MemoryPipe pipe = new MemoryPipe(4096)) {
            AtomicInteger sent = new AtomicInteger();
            var serving = TlsStream.acceptAsync(counting(pipe.server(), sent), serverConfig)
                    .thenCompose(stream -> {
                        server = stream;
                        clientShown = nameShownTo(stream);
                        return receive(stream).thenCompose(_ -> send(stream));
                    });
            var calling = TlsStream.connectAsync(pipe.client(), clientConfig, host)
                    .thenCompose(stream -> {
                        client = stream;
                        serverShown = nameShownTo(stream);
                        serverHandshakeBytes = sent.get();
                        return receive(stream).thenCombine(send(stream).exceptionally(_ -> null), (_, _) -> null);
                    });
            clientFailure = failureOf(calling);
            serverFailure = failureOf(serving);
        }
        for (TlsStream side : new TlsStream[] {client, server}) {
            if (side != null) {
                Await.get(side.closeAsync().settled());
            }
        }
    }

    Conversation served() {
        for (Throwable failure : new Throwable[] {serverFailure, clientFailure}) {
            if (failure != null) {
                throw new AssertionError("client: " + clientFailure + "; server: " + serverFailure, failure);
            }
        }
        return this;
    }

    /** Both sides must fail, and the server's program must never get the stream. */
    void assertServerRefused(String... anyReason) {
        assertNull(server);
        assertRefusal(serverFailure, clientFailure, anyReason);
    }

    void assertClientRefused(String... anyReason) {
        assertNull(client);
        assertRefusal(clientFailure, serverFailure, anyReason);
    }

    private static void assertRefusal(Throwable own, Throwable peers, String... anyReason) {
        assertInstanceOf(SSLException.class, own);
        assertInstanceOf(IOException.class, peers);
        assertTrue(anyReason.length == 0 || List.of(anyReason).stream().anyMatch(own.toString()::contains), "" + own);
    }

    private static Throwable failureOf(CompletableFuture<?> side) {
        return Await.get(side.handle((_, failure) -> failure == null ? null : failure.getCause()));
    }

    private static CompletableFuture<Void> send(TlsStream stream) {
        IoBuffer buffer = IoBuffer.copyOf(MESSAGE);
        return stream.writeAllAsync(buffer)
                .whenComplete((_, _) -> buffer.close())
                .thenRun(() -> {});
    }

    private static CompletableFuture<Void> receive(TlsStream stream) {
        IoBuffer buffer = IoBuffer.allocate(MESSAGE.length);
        IoFuture<?> read = stream.readExactAsync(buffer);
        return read.thenRun(() -> assertArrayEquals(MESSAGE, buffer.readBytes()))
                .whenComplete((_, _) -> buffer.close());
    }

    static String nameShownTo(TlsStream stream) {
        try {
            var certificate = (X509Certificate) stream.session().getPeerCertificates()[0];
            return certificate.getSubjectX500Principal().getName().substring("CN=".length());
        } catch (SSLPeerUnverifiedException none) {
            return null;
        }
    }

    private static RentStream counting(RentStream inner, AtomicInteger sent) {
        return new RentStream() {
            @Override
            public Operation<BufResult<IoBuffer>> submitRead(IoBuffer buffer, Completion<BufResult<IoBuffer>> done) {
                return inner.submitRead(buffer, done);
            }

            @Override
            public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> done) {
                return inner.submitWrite(buffer, done);
            }

            @Override
            public Operation<BufResult<IoBuffer>> submitWriteAll(
                    IoBuffer buffer, Completion<BufResult<IoBuffer>> done) {
                sent.addAndGet(buffer.readableBytes());
                return inner.submitWriteAll(buffer, done);
            }

            @Override
            public Operation<Void> submitShutdownOutput(Completion<Void> done) {
                return inner.submitShutdownOutput(done);
            }

            @Override
            public Operation<Void> submitClose(Completion<Void> done) {
                return inner.submitClose(done);
            }
        };
    }
}
