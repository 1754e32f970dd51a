package dev.ringlet.tls;

import java.nio.ByteBuffer;
import java.security.interfaces.ECKey;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SNIMatcher;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/**
 * Reads the unencrypted part of one of Conscrypt's handshakes, to refuse what the JDK's provider refuses and Conscrypt has
 * no setting for: a forbidden signature in TLS 1.2, such as one with SHA-1, a client that shares no ALPN name, and a server
 * name that is malformed or that the SNI matchers do not take. One thread at a time may use it.
 */
final class ClearHandshake {
    private static final int CLIENT_HELLO = 1;
    private static final int SERVER_KEY_EXCHANGE = 12;
    private static final int CERTIFICATE_VERIFY = 15;
    private static final int CURVE_BYTES = 3;

    // Conscrypt's suites of TLS 1.2, by the key that they need.
    private static final Set<Integer> EC_SUITES = Set.of(0xc009, 0xc00a, 0xc02b, 0xc02c, 0xcca9);
    private static final Set<Integer> RSA_SUITES =
            Set.of(0xc013, 0xc014, 0xc02f, 0xc030, 0xcca8, 0x002f, 0x0035, 0x009c, 0x009d);

    private static final Set<Integer> EC_SCHEMES = JvmPolicy.schemesFor("ecdsa");
    private static final Set<Integer> RSA_SCHEMES = JvmPolicy.schemesFor("rsa");

    private static final ScopedValue<ClearHandshake> CURRENT = ScopedValue.newInstance();

    final HandshakeReader received = new HandshakeReader(true, (type, body) -> check(type, body, true));
    final HandshakeReader sent = new HandshakeReader(false, (type, body) -> check(type, body, false));

    private final Set<Integer> signatureSchemes;
    private final List<String> applicationProtocols;
    private final Collection<SNIMatcher> matchers;
    private final boolean allowsTls13;
    private @Nullable ClientHello hello;

    ClearHandshake(SSLParameters parameters, Set<Integer> signatureSchemes) {
        this.signatureSchemes = signatureSchemes;
        applicationProtocols = List.of(parameters.getApplicationProtocols());
        matchers = Objects.requireNonNullElse(parameters.getSNIMatchers(), List.of());
        allowsTls13 = List.of(parameters.getProtocols()).contains(JvmPolicy.TLS_13);
    }

    /** Returns the handshake within whose {@link #run} a key manager is being called, if there is one. */
    static @Nullable ClearHandshake current() {
        return CURRENT.isBound() ? CURRENT.get() : null;
    }

    <T> T run(ScopedValue.CallableOp<T, SSLException> step) throws SSLException {
        return ScopedValue.where(CURRENT, this).call(step);
    }

    /** On a server, the names that the client asked for. */
    List<String> serverNames() {
        return hello == null ? List.of() : List.copyOf(hello.serverNames);
    }

    /** On a server, whether the client has a cipher suite and a signature scheme for this key. */
    boolean clientCanUse(Identity identity) {
        ClientHello offer = Objects.requireNonNull(hello);
        boolean isTls13 = allowsTls13 && offer.versions.contains(ClientHello.TLS_13);
        if (!(identity.publicKey() instanceof ECKey key)) {
            return (isTls13 || !Collections.disjoint(offer.cipherSuites, RSA_SUITES))
                    && !Collections.disjoint(offer.signatureSchemes, RSA_SCHEMES);
        }
        boolean isP256 = key.getParams().getOrder().bitLength() == 256;
        return isTls13
                ? offer.signatureSchemes.contains(isP256 ? JvmPolicy.ECDSA_P256 : JvmPolicy.ECDSA_P384)
                : !Collections.disjoint(offer.cipherSuites, EC_SUITES)
                        && offer.groups.contains(isP256 ? JvmPolicy.P256 : JvmPolicy.P384)
                        && !Collections.disjoint(offer.signatureSchemes, EC_SCHEMES);
    }

    private void check(int type, ByteBuffer body, boolean isReceived) throws Refusal {
        try {
            if (type == CLIENT_HELLO && isReceived && hello == null) {
                hello = new ClientHello(body);
                checkHello(hello);
            } else if (type == SERVER_KEY_EXCHANGE) {
                // RFC 8422, 5.4: the curve and the public point come before the signature.
                var _ = ClientHello.shortVector(body.position(CURVE_BYTES));
                checkSignature(body.getChar());
            } else if (type == CERTIFICATE_VERIFY) {
                checkSignature(body.getChar());
            }
        } catch (RuntimeException e) {
            Refusal malformed =
                    new Refusal(Refusal.DECODE_ERROR, "a handshake message of type " + type + " is malformed");
            malformed.initCause(e);
            throw malformed;
        }
    }

    private void checkSignature(int scheme) throws Refusal {
        if (!signatureSchemes.contains(scheme)) {
            throw new Refusal(
                    Refusal.HANDSHAKE_FAILURE,
                    "the handshake uses the signature scheme " + JvmPolicy.schemeName(scheme) + ", which is disabled");
        }
    }

    private void checkHello(ClientHello offer) throws Refusal {
        if (!applicationProtocols.isEmpty()
                && !offer.applicationProtocols.isEmpty()
                && Collections.disjoint(applicationProtocols, offer.applicationProtocols)) {
            throw new Refusal(
                    Refusal.NO_APPLICATION_PROTOCOL,
                    "the client offers none of the ALPN names " + applicationProtocols);
        }
        for (String name : offer.serverNames) {
            if (!isHostName(name.replace('_', 'x'))) {
                throw new Refusal(Refusal.ILLEGAL_PARAMETER, "the client asks for a malformed server name");
            }
            if (!matchers.isEmpty()
                    && !(isHostName(name)
                            && matchers.stream().anyMatch(matcher -> matcher.matches(new SNIHostName(name))))) {
                throw new Refusal(Refusal.UNRECOGNIZED_NAME, "no SNI matcher takes the server name " + name);
            }
        }
    }

    private static boolean isHostName(String name) {
        try {
            return new SNIHostName(name).getAsciiName().equals(name);
        } catch (IllegalArgumentException e) {
            return false;
        }
    }
}
