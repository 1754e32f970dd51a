package dev.ringlet.tls;

import static dev.ringlet.tls.Streams.assertFails;
import static dev.ringlet.tls.Streams.patient;
import static dev.ringlet.tls.Streams.receive;
import static dev.ringlet.tls.Streams.send;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.io.MemoryPipe;
import dev.ringlet.testing.Certificates;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A second connection from the same contexts, which a resumed session spares the check of a certificate. */
class TlsResumptionTest extends OverPipe {
    private final AtomicInteger certificateChecks = new AtomicInteger();
    private final SSLContext serverContext = Certificates.context("server", Certificates.trusting("server"));

    @ParameterizedTest
    @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
    void aSessionIsResumed(String protocol) throws IOException {
        var context = Certificates.context("client", Certificates.checkingWith(certificateChecks::incrementAndGet));
        TlsConfig config = patient(context).protocols(protocol).build();
        converse(config, "localhost");
        assertEquals(1, certificateChecks.get());
        converse(config, "localhost");
        assertEquals(1, certificateChecks.get());
    }

    @ParameterizedTest
    @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
    void anUnverifiedSessionDoesNotPassForAVerifiedOne(String protocol) throws IOException {
        SSLContext context = Certificates.anonymous();
        converse(patient(context).protocols(protocol).verifyHostName(false).build(), "other.example");
        var _ = accept(patient(serverContext));
        assertFails(
                SSLHandshakeException.class,
                "other.example",
                connect(patient(context).protocols(protocol), "other.example"));
    }

    private void converse(TlsConfig config, String host) throws IOException {
        MemoryPipe link = new MemoryPipe(4096);
        var accepting =
                TlsStream.acceptAsync(link.server(), patient(serverContext).build());
        TlsStream near = TlsStream.connectAsync(link.client(), config, host).join();
        TlsStream far = accepting.join();
        // The ticket of TLS 1.3 comes with the first read.
        send(far, "a");
        assertEquals("a", receive(near, 1));
        link.close();
        near.closeAsync().settled().join();
        far.closeAsync().settled().join();
    }
}
