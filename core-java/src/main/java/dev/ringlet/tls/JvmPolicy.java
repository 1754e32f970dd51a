package dev.ringlet.tls;

import java.nio.ByteBuffer;
import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/**
 * What the JVM's {@code jdk.tls} properties let one role do, for Conscrypt, which reads almost none of them. The JDK's
 * provider is asked wherever it can be, so that its rules are not written again here. Immutable.
 */
final class JvmPolicy {
    static final String TLS_12 = "TLSv1.2";
    static final String TLS_13 = "TLSv1.3";
    static final int P256 = 23;
    static final int P384 = 24;
    static final int ECDSA_P256 = 0x0403;
    static final int ECDSA_P384 = 0x0503;

    /** The signature schemes that Conscrypt may use, with their codes. */
    static final Map<String, Integer> SCHEMES = Map.ofEntries(
            Map.entry("ecdsa_secp256r1_sha256", ECDSA_P256),
            Map.entry("ecdsa_secp384r1_sha384", ECDSA_P384),
            Map.entry("ecdsa_secp521r1_sha512", 0x0603),
            Map.entry("ecdsa_sha1", 0x0203),
            Map.entry("rsa_pss_rsae_sha256", 0x0804),
            Map.entry("rsa_pss_rsae_sha384", 0x0805),
            Map.entry("rsa_pss_rsae_sha512", 0x0806),
            Map.entry("rsa_pkcs1_sha256", 0x0401),
            Map.entry("rsa_pkcs1_sha384", 0x0501),
            Map.entry("rsa_pkcs1_sha512", 0x0601),
            Map.entry("rsa_pkcs1_sha1", 0x0201));

    private static final Map<String, Integer> VERSIONS = Map.of(TLS_12, ClientHello.TLS_12, TLS_13, ClientHello.TLS_13);
    private static final Map<String, Integer> GROUPS =
            Map.of("x25519", 29, "secp256r1", P256, "secp384r1", P384, "secp521r1", 25);
    /** Conscrypt's first choice, which JDK 25 does not know. */
    private static final String HYBRID_GROUP = "X25519MLKEM768";

    private static final int MAX_MESSAGE_BYTES = Integer.getInteger("jdk.tls.maxHandshakeMessageSize", 32_768);
    private static final Map<Boolean, JvmPolicy> BY_ROLE = new ConcurrentHashMap<>();

    // The defaults, which a config may replace.
    final List<String> protocols;
    final List<String> cipherSuites;
    final List<String> groups;
    final List<String> signatureSchemes;
    final boolean usesTickets;

    private final String prefix;
    private final int maxChainLength;
    // The versions, suites, groups and schemes that are not disabled.
    private final Set<String> permitted = new HashSet<>();

    static JvmPolicy of(boolean isClient) {
        return BY_ROLE.computeIfAbsent(isClient, _ -> Jsse.ask(() -> new JvmPolicy(isClient)));
    }

    private JvmPolicy(boolean isClient) {
        prefix = isClient ? "jdk.tls.client." : "jdk.tls.server.";
        SSLEngine jdk = Jsse.sampleEngine(isClient);
        SSLParameters defaults = jdk.getSSLParameters();
        protocols = List.of(defaults.getProtocols());
        cipherSuites = List.of(defaults.getCipherSuites());
        signatureSchemes = defaults.getSignatureSchemes() instanceof String[] named
                ? List.of(named)
                : List.copyOf(SCHEMES.keySet());
        String namedGroups = System.getProperty("jdk.tls.namedGroups", "");
        groups = Stream.concat(
                        Stream.of(HYBRID_GROUP).filter(name -> namedGroups.isBlank() || namedGroups.contains(name)),
                        Stream.of(defaults.getNamedGroups()))
                .distinct()
                .toList();
        usesTickets = !isSetTo(prefix + "enableSessionTicketExtension", "false")
                && !isSetTo(prefix + "newSessionTicketCount", "0");
        maxChainLength = Stream.of(prefix + "maxInboundCertificateChainLength", "jdk.tls.maxCertificateChainLength")
                .map(name -> Integer.getInteger(name, -1))
                .filter(length -> length >= 0)
                .findFirst()
                .orElse(isClient ? 10 : 8);

        permitted.addAll(List.of(jdk.getSupportedCipherSuites()));
        ClientHello offer = widestOffer();
        permit(VERSIONS, offer.versions);
        permit(GROUPS, offer.groups);
        permit(SCHEMES, offer.signatureSchemes);
        if (permitted.contains("x25519") && !DisabledAlgorithms.mention("ML-KEM")) {
            permitted.add(HYBRID_GROUP);
        }
    }

    boolean permits(String name) {
        return permitted.contains(name);
    }

    /** Returns a property that asks for something that Conscrypt cannot be made to do, if one is set. */
    @Nullable
    String propertyBeyondConscrypt() {
        Stream<String> switchedOff = Stream.of("jdk.tls.allowLegacyMasterSecret", "jdk.tls.allowLegacyResumption")
                .filter(name -> isSetTo(name, "false"));
        Stream<String> given = Stream.of("disableExtensions", "sessionTicketTimeout", "statelessKeyTimeout")
                .map(prefix::concat)
                .filter(name -> !System.getProperty(name, "").isBlank());
        Stream<String> stapling = Stream.of("jdk.tls.server.enableStatusRequestExtension")
                .filter(name -> name.startsWith(prefix) && isSetTo(name, "true"));
        return Stream.concat(switchedOff, Stream.concat(given, stapling))
                .findFirst()
                .orElse(null);
    }

    /** Throws if the JDK's provider would not have taken this chain from a peer, whatever the trust manager says. */
    void checkChain(List<X509Certificate> chain) throws SSLException {
        if (chain.size() > maxChainLength) {
            throw new Refusal(
                    Refusal.HANDSHAKE_FAILURE,
                    "the peer's chain has " + chain.size() + " certificates, and " + prefix
                            + "maxInboundCertificateChainLength allows " + maxChainLength);
        }
        int byteCount = 0;
        for (X509Certificate certificate : chain) {
            try {
                byteCount += certificate.getEncoded().length;
            } catch (CertificateEncodingException e) {
                throw new SSLException(e);
            }
        }
        checkMessageSize(byteCount);
        if (DisabledAlgorithms.objectionTo(chain.getFirst()) instanceof String objection) {
            throw new Refusal(Refusal.HANDSHAKE_FAILURE, "the peer's certificate is refused: " + objection);
        }
    }

    static void checkMessageSize(int byteCount) throws Refusal {
        if (byteCount > MAX_MESSAGE_BYTES) {
            throw new Refusal(
                    Refusal.HANDSHAKE_FAILURE,
                    "a handshake message has " + byteCount + " bytes, and jdk.tls.maxHandshakeMessageSize allows "
                            + MAX_MESSAGE_BYTES);
        }
    }

    static String schemeName(int code) {
        return SCHEMES.entrySet().stream()
                .filter(scheme -> scheme.getValue() == code)
                .map(Map.Entry::getKey)
                .findFirst()
                .orElse("0x" + Integer.toHexString(code));
    }

    /** Returns the codes of the schemes whose names start so. */
    static Set<Integer> schemesFor(String keyType) {
        return SCHEMES.entrySet().stream()
                .filter(scheme -> scheme.getKey().startsWith(keyType))
                .map(Map.Entry::getValue)
                .collect(Collectors.toSet());
    }

    private void permit(Map<String, Integer> codes, Set<Integer> offered) {
        codes.keySet().stream()
                .filter(name -> offered.contains(codes.get(name)))
                .forEach(permitted::add);
    }

    /** No call tells which versions, groups and schemes are disabled, but the JDK leaves them out of its hello. */
    private static ClientHello widestOffer() {
        SSLEngine jdk = Jsse.sampleEngine(true);
        SSLParameters all = new SSLParameters(jdk.getSupportedCipherSuites(), new String[] {TLS_13, TLS_12});
        all.setNamedGroups(GROUPS.keySet().toArray(String[]::new));
        all.setSignatureSchemes(SCHEMES.keySet().toArray(String[]::new));
        jdk.setSSLParameters(all);
        List<ClientHello> hellos = new ArrayList<>();
        ByteBuffer wire = ByteBuffer.allocate(Scratch.BYTES);
        try {
            jdk.wrap(ByteBuffer.allocate(0), wire);
            new HandshakeReader(false, (_, body) -> hellos.add(new ClientHello(body))).read(wire.flip());
        } catch (SSLException e) {
            throw new IllegalArgumentException(
                    "jdk.tls.disabledAlgorithms leaves nothing that Conscrypt has: " + e.getMessage(), e);
        }
        return hellos.getFirst();
    }

    private static boolean isSetTo(String property, String value) {
        return System.getProperty(property, "").strip().equalsIgnoreCase(value);
    }
}
