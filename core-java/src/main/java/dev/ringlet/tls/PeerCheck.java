package dev.ringlet.tls;

import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SNIServerName;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * What the peer must have shown when a handshake ends. Providers and trust managers are asked for the same, but may leave
 * it out, and a resumed session passes both by. Immutable.
 *
 * @param hosts the server's certificate must name one of these, unless there are none
 * @param policy null if the provider applies the JVM's policy by itself
 */
record PeerCheck(
        List<HostName> hosts,
        boolean needsCertificate,
        @Nullable JvmPolicy policy) {
    /** As for the JDK, a name that the parameters give for SNI counts as well as the host. */
    static PeerCheck ofServer(HostName host, SSLParameters parameters, @Nullable JvmPolicy policy) {
        List<HostName> hosts = new ArrayList<>();
        if (parameters.getEndpointIdentificationAlgorithm() instanceof String algorithm && !algorithm.isEmpty()) {
            hosts.add(host);
            for (SNIServerName name :
                    Objects.requireNonNullElse(parameters.getServerNames(), List.<SNIServerName>of())) {
                if (name instanceof SNIHostName given && !given.getAsciiName().equals(host.text())) {
                    hosts.add(HostName.of(given.getAsciiName()));
                }
            }
        }
        return new PeerCheck(hosts, !hosts.isEmpty(), policy);
    }

    static PeerCheck ofClient(SSLParameters parameters, @Nullable JvmPolicy policy) {
        boolean asks = parameters.getNeedClientAuth() || parameters.getWantClientAuth();
        return new PeerCheck(List.of(), parameters.getNeedClientAuth(), asks ? policy : null);
    }

    void check(SSLSession session) throws SSLException {
        if (!needsCertificate && policy == null) {
            return;
        }
        List<X509Certificate> chain = chainOf(session);
        if (chain.isEmpty()) {
            if (needsCertificate) {
                throw new SSLHandshakeException("the peer's session has no certificate, and one is required");
            }
            return;
        }
        if (!hosts.isEmpty() && hosts.stream().noneMatch(host -> host.isShownBy(chain.getFirst()))) {
            throw new SSLHandshakeException("the server's certificate does not name the host "
                    + hosts.getFirst().text());
        }
        if (policy != null) {
            policy.checkChain(chain);
        }
    }

    private static List<X509Certificate> chainOf(SSLSession session) {
        try {
            return Stream.of(session.getPeerCertificates())
                    .map(X509Certificate.class::cast)
                    .toList();
        } catch (SSLPeerUnverifiedException none) {
            return List.of();
        }
    }
}
