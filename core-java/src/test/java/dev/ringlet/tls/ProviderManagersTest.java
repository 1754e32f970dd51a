package dev.ringlet.tls;

import static dev.ringlet.tls.Streams.patient;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Certificates;
import dev.ringlet.tls.TlsConfig.ClientAuth;
import java.net.Socket;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManager;
import javax.net.ssl.X509ExtendedTrustManager;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A user's own contexts, whose managers may leave checks out. */
class ProviderManagersTest extends OnBothProviders {
    /** It checks no host name, as an extended manager is meant to. */
    private static final class Extended extends X509ExtendedTrustManager {
        private final boolean trusts;

        Extended(boolean trusts) {
            this.trusts = trusts;
        }

        private void judge() throws CertificateException {
            if (!trusts) {
                throw new CertificateException("not today");
            }
        }

        @Override
        public void checkClientTrusted(X509Certificate[] chain, String type, SSLEngine engine)
                throws CertificateException {
            judge();
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String type, SSLEngine engine)
                throws CertificateException {
            judge();
        }

        @Override
        public void checkClientTrusted(X509Certificate[] chain, String type, Socket socket) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String type, Socket socket) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void checkClientTrusted(X509Certificate[] chain, String type) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void checkServerTrusted(X509Certificate[] chain, String type) {
            throw new UnsupportedOperationException();
        }

        @Override
        public X509Certificate[] getAcceptedIssuers() {
            return new X509Certificate[0];
        }
    }

    private static TrustManager trustingAll(boolean extended) {
        return extended ? new Extended(true) : Certificates.checkingWith(() -> {});
    }

    private TlsConfig.Builder client(String alias, TrustManager trust) {
        return patient(Certificates.context(alias, trust, clientProvider == TlsProvider.CONSCRYPT))
                .protocols(protocol);
    }

    private TlsConfig.Builder server(TrustManager trust) {
        return patient(Certificates.context("server", trust, serverProvider == TlsProvider.CONSCRYPT));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theHostIsCheckedWhateverTheManagerDoes(boolean extended) {
        TlsConfig server = server(trustingAll(false)).build();
        TlsConfig client = client(null, trustingAll(extended)).build();
        new Conversation(client, server, "localhost").served();
        new Conversation(client, server, "127.0.0.1").served();
        for (String host : List.of("other.test", "other_name.test", "127.0.0.2")) {
            new Conversation(client, server, host).assertClientRefused(host);
            // The two share the user's context, and so its sessions.
            new Conversation(client.toBuilder().verifyHostName(false).build(), server, host).served();
            new Conversation(client, server, host).assertClientRefused(host);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aSharedContextLetsNoSessionPassForACertificate(boolean extended) {
        TlsConfig open = server(trustingAll(extended)).build();
        TlsConfig strict = open.toBuilder().clientAuth(ClientAuth.REQUIRED).build();
        TlsConfig anonymous = client(null, trustingAll(extended)).build();
        new Conversation(anonymous, open, "localhost").served();
        new Conversation(anonymous, strict, "localhost").assertServerRefused();

        TlsConfig known = client("client", trustingAll(extended)).build();
        new Conversation(known, open, "localhost").served();
        assertEquals("client", new Conversation(known, strict, "localhost").served().clientShown);
    }

    @Test
    void aManagersRefusalCounts() {
        new Conversation(client(null, new Extended(false)), server(trustingAll(true))).assertClientRefused("not today");
        new Conversation(
                        client("client", trustingAll(true)),
                        server(new Extended(false)).clientAuth(ClientAuth.OPTIONAL))
                .assertServerRefused("not today");
    }

    @Test
    void aPlainManagerDoesNotLetADisabledSignatureIn(@TempDir Path directory) {
        Authority.openssl(
                directory,
                "req -config /dev/null -x509 -nodes -md5 -newkey rsa:2048 -subj /CN=localhost -keyout key -out chain");
        var weak = TlsConfig.builder()
                .provider(serverProvider)
                .pemKeys(directory.resolve("chain"), directory.resolve("key"));
        new Conversation(client(null, trustingAll(false)), weak).assertClientRefused("algorithm constraints", "MD5");
    }

    @Test
    void managersRunOnTheExecutor() {
        List<String> threads = new CopyOnWriteArrayList<>();
        TrustManager noting = Certificates.checkingWith(
                () -> threads.add(Thread.currentThread().getName()));
        new Conversation(client("client", noting), server(noting).clientAuth(ClientAuth.REQUIRED)).served();
        assertEquals(List.of("ringlet-tls-handshake", "ringlet-tls-handshake"), threads);
    }
}
