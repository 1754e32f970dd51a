package dev.ringlet.tls;

import static dev.ringlet.testing.RingTest.inBackground;
import static dev.ringlet.tls.Streams.assertFails;
import static dev.ringlet.tls.Streams.patient;
import static dev.ringlet.tls.Streams.receive;
import static dev.ringlet.tls.Streams.receiveAll;
import static dev.ringlet.tls.Streams.send;
import static dev.ringlet.tls.Streams.wording;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.MemoryPipe;
import dev.ringlet.io.RentAdapters;
import dev.ringlet.testing.Certificates;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TlsHandshakeTest extends OverPipe {
    @ParameterizedTest
    @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
    void bothSidesSeeWhatWasNegotiated(String protocol) {
        serverConfig.applicationProtocols("h2", "http/1.1");
        clientConfig.applicationProtocols("other", "http/1.1");
        handshake(" " + protocol.toLowerCase(Locale.ROOT));
        for (TlsStream side : List.of(client, server)) {
            assertEquals(protocol, side.session().getProtocol());
            assertEquals("http/1.1", side.applicationProtocol());
            assertEquals(List.of("localhost"), side.serverNames());
        }
    }

    @Test
    void addressIsVerifiedButNotSentAsAName() {
        var accepted = accept(serverConfig);
        assertNull(connect(clientConfig, "127.0.0.1").join().applicationProtocol());
        assertEquals(List.of(), accepted.join().serverNames());
    }

    @ParameterizedTest
    @CsvSource({
        "TLSv1.3,server,ca,other.test,other.test",
        "TLSv1.2,server,ca,127.0.0.2,127.0.0.2",
        "TLSv1.3,expired,ca,localhost,validity check failed",
        "TLSv1.2,expired,ca,localhost,validity check failed",
        "TLSv1.3,server,client,localhost,PKIX path",
        "TLSv1.2,server,client,localhost,PKIX path"
    })
    void badServerCertificateFailsWithTheReasonAndAlertsTheServer(
            String protocol, String shown, String trusted, String host, String reason) {
        var accepted = accept(patient(Certificates.context(shown, Certificates.trusting("ca"))));
        var config = patient(Certificates.context(null, Certificates.trusting(trusted)));
        assertFails(SSLHandshakeException.class, reason, connect(config.protocols(protocol), host));
        assertFails(SSLException.class, wording("Received fatal alert", "_ALERT_"), accepted);
    }

    @Test
    void hostNameCheckCanBeSwitchedOff() {
        var accepted = accept(serverConfig);
        connect(clientConfig.verifyHostName(false), "other.test.").join();
        assertEquals(List.of("other.test"), accepted.join().serverNames());
    }

    @ParameterizedTest
    @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
    void serverSeesTheClientsCertificate(String protocol) throws IOException {
        var accepted = accept(serverConfig.clientAuth(TlsConfig.ClientAuth.REQUIRED));
        var config = patient(Certificates.context("client", Certificates.trusting("ca")));
        connect(config.protocols(protocol), "localhost").join();
        assertEquals("CN=client", accepted.join().session().getPeerPrincipal().getName());
    }

    @Test
    void optionalClientCertificateMayBeMissing() {
        serverConfig.clientAuth(TlsConfig.ClientAuth.OPTIONAL);
        handshake("TLSv1.3");
        assertThrows(SSLPeerUnverifiedException.class, server.session()::getPeerPrincipal);
    }

    @Test
    void clientWithoutARequiredCertificateReadsTheAlert() {
        var accepted = accept(serverConfig.clientAuth(TlsConfig.ClientAuth.REQUIRED));
        // In TLS 1.3 the client's handshake ends before the server has judged it.
        var firstRead =
                inBackground(() -> receive(connect(clientConfig, "localhost").join(), 1));
        assertFails(
                SSLHandshakeException.class,
                wording("Empty client certificate chain", "NOT_RETURN_A_CERTIFICATE"),
                accepted);
        assertFails(SSLException.class, wording("certificate_required", "CERTIFICATE_REQUIRED"), firstRead);
    }

    @Test
    void clientIsToldThatNoVersionIsShared() {
        var accepted = accept(serverConfig.protocols("TLSv1.3"));
        assertFails(
                SSLException.class,
                wording("protocol_version", "PROTOCOL_VERSION"),
                connect(clientConfig.protocols("TLSv1.2"), "localhost"));
        assertFails(SSLHandshakeException.class, wording("TLSv1.2", "UNSUPPORTED_PROTOCOL"), accepted);
    }

    @Test
    void clientIsToldThatNoApplicationProtocolIsShared() {
        var _ = accept(serverConfig.applicationProtocols("a"));
        var connected = connect(clientConfig.applicationProtocols("b"), "localhost");
        assertFails(SSLException.class, wording("no_application_protocol", "NO_APPLICATION_PROTOCOL"), connected);
    }

    @Test
    void hookChangesTheParameters() {
        // Conscrypt does not let TLS 1.3's suites be chosen.
        String suite = wording("TLS_CHACHA20_POLY1305_SHA256", "TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256");
        clientConfig.customizeParameters(parameters -> parameters.setCipherSuites(new String[] {suite}));
        handshake(wording("TLSv1.3", "TLSv1.2"));
        assertEquals(suite, server.session().getCipherSuite());
    }

    @Test
    void plainTextFailsAtOnceWithAnAlertAndAClose() throws IOException {
        var accepted = accept(serverConfig);
        send(pipe.client(), "GET / HTTP/1.1\r\n\r\n");
        assertFails(SSLException.class, wording("plaintext", "packet header"), accepted);
        byte[] answer = receiveAll(pipe.client());
        if (!Certificates.onConscrypt()) {
            assertEquals(21, answer[0], "the record type of an alert");
        }
    }

    @Test
    void garbageAlwaysEndsTheHandshakeWithATlsError() throws IOException {
        Random random = new Random(1);
        TlsConfig config = serverConfig.build();
        for (int i = 0; i < 200; i++) {
            byte[] garbage = new byte[5 + random.nextInt(300)];
            random.nextBytes(garbage);
            if (i % 4 != 0) {
                int length = i % 4 == 1 ? random.nextInt(1 << 16) : garbage.length - 5;
                ByteBuffer.wrap(garbage)
                        .put((byte) (20 + random.nextInt(4)))
                        .putShort((short) 0x303)
                        .putShort((short) length);
            }
            try (var own = new MemoryPipe(4096)) {
                RentAdapters.outputStream(own.client()).write(garbage);
                own.client().shutdownOutput();
                assertFails(SSLException.class, "", TlsStream.acceptAsync(own.server(), config));
            }
        }
    }

    @Test
    void peerThatLeavesFailsTheHandshake() {
        pipe.client().close();
        assertFails(SSLHandshakeException.class, "during the TLS handshake", accept(serverConfig));
    }

    @Test
    void silentPeerMeetsTheDeadline() throws IOException {
        var accepted = accept(serverConfig.handshakeTimeout(Duration.ofMillis(20)));
        assertFails(SocketTimeoutException.class, "within 20 ms", accepted);
        assertEquals(0, receiveAll(pipe.client()).length);
    }

    @Test
    void cancelDoesNotWaitForATrustManagerThatBlocks() throws InterruptedException {
        var entered = new CountDownLatch(1);
        var release = new Semaphore(0);
        var accepted = accept(serverConfig);
        var connected = connect(
                checkingWith(() -> {
                    entered.countDown();
                    release.acquireUninterruptibly();
                }),
                "localhost");
        entered.await();
        connected.cancel(false);
        connected.settled().join();
        assertFails(IOException.class, "closed", accepted);
        release.release();
    }

    @Test
    void trustManagerThatThrowsFailsTheHandshake() {
        var _ = accept(serverConfig);
        var config = checkingWith(() -> {
            throw new IllegalStateException("no verdict");
        });
        var failure = assertFails(SSLException.class, "", connect(config, "localhost"));
        assertTrue(failure.getCause().getMessage().endsWith("no verdict"), failure::toString);
    }

    @Test
    void executorThatRefusesFailsTheHandshake() {
        serverConfig.handshakeExecutor(_ -> {
            throw new RejectedExecutionException("too busy");
        });
        assertFails(SSLException.class, "too busy", accept(serverConfig));
    }

    @Test
    void handshakeCanRunOnTheCallingThreads() throws IOException {
        clientConfig.handshakeExecutor(Runnable::run);
        serverConfig.handshakeExecutor(Runnable::run);
        handshake("TLSv1.3");
        send(client, "hi");
        assertEquals("hi", receive(server, 2));
    }

    @Test
    void streamThatIsGivenBackIsClosed() throws IOException {
        var connected = new CompletableFuture<TlsStream>();
        var accepted = accept(serverConfig);
        var operation = TlsStream.submitConnect(
                pipe.client(), clientConfig.build(), "localhost", (stream, _) -> connected.complete(stream));
        server = accepted.join();
        operation.giveBack(connected.join());
        assertEquals(0, receiveAll(server).length);
        connected.join().closeAsync().join();
    }

    @Test
    void badSettingsAreRefusedByName() {
        Map<String, Executable> misuses = Map.of(
                "TLSv9", () -> clientConfig.protocols("TLSv9"),
                "protocols", clientConfig::protocols,
                "application protocol", () -> clientConfig.applicationProtocols(""),
                "handshakeTimeout", () -> clientConfig.handshakeTimeout(Duration.ZERO),
                "closeTimeout", () -> clientConfig.closeTimeout(Duration.ofSeconds(-1)),
                "host", () -> connect(clientConfig, " ").join());
        misuses.forEach((name, misuse) -> assertTrue(
                assertThrows(IllegalArgumentException.class, misuse)
                        .getMessage()
                        .contains(name),
                name));
    }

    private static TlsConfig.Builder checkingWith(Runnable check) {
        return patient(Certificates.context(null, Certificates.checkingWith(check)));
    }
}
