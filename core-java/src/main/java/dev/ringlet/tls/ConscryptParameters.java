package dev.ringlet.tls;

import java.security.AlgorithmConstraints;
import java.security.CryptoPrimitive;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/**
 * What Conscrypt's engine may use, if it is to read {@link SSLParameters} as the JDK's would, under the JVM's policy.
 * Immutable.
 *
 * @param signatureSchemes their codes, which only {@link ClearHandshake} can hold it to
 */
record ConscryptParameters(
        List<String> protocols, List<String> cipherSuites, List<String> groups, Set<Integer> signatureSchemes) {
    // In TLS 1.3, Conscrypt always allows all of these.
    private static final List<String> TLS_13_SUITES =
            List.of("TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256");
    private static final List<String> TLS_13_SCHEMES = List.of(
            "ecdsa_secp256r1_sha256",
            "ecdsa_secp384r1_sha384",
            "rsa_pss_rsae_sha256",
            "rsa_pss_rsae_sha384",
            "rsa_pss_rsae_sha512");
    // Conscrypt learns which keys to ask for from the suites of TLS 1.2, even where that version is off.
    private static final List<String> SUITE_FOR_EACH_KEY =
            List.of("TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256");

    /** Returns what a config starts from. */
    static SSLParameters defaults(SSLEngine engine, JvmPolicy policy) {
        List<String> protocols = new ArrayList<>(policy.protocols);
        protocols.retainAll(List.of(engine.getEnabledProtocols()));
        SSLParameters parameters = new SSLParameters(array(policy.cipherSuites), array(protocols));
        parameters.setNamedGroups(array(policy.groups));
        return parameters;
    }

    /**
     * Keeps of the parameters what Conscrypt has and the policy allows.
     *
     * @throws IllegalArgumentException if Conscrypt would allow more than that, or nothing is left
     */
    static ConscryptParameters of(SSLEngine engine, SSLParameters parameters, JvmPolicy policy) {
        List<String> protocols = allowed(parameters.getProtocols(), policy.protocols, parameters, policy);
        List<String> suites = allowed(parameters.getCipherSuites(), policy.cipherSuites, parameters, policy);
        List<String> groups = allowed(parameters.getNamedGroups(), policy.groups, parameters, policy);
        List<String> schemes = allowed(parameters.getSignatureSchemes(), policy.signatureSchemes, parameters, policy);
        suites.retainAll(List.of(engine.getSupportedCipherSuites()));
        if (Collections.disjoint(suites, TLS_13_SUITES)) {
            protocols.remove(JvmPolicy.TLS_13);
        }
        if (protocols.contains(JvmPolicy.TLS_13)) {
            requireAll(TLS_13_SUITES, suites, "cipher suite");
            requireAll(TLS_13_SCHEMES, schemes, "signature scheme");
        }
        if (suites.stream().noneMatch(suite -> suite.contains("_WITH_"))) {
            protocols.remove(JvmPolicy.TLS_12);
            suites.addAll(SUITE_FOR_EACH_KEY);
        }
        if (protocols.isEmpty() || groups.isEmpty()) {
            throw beyondConscrypt("it has none of the "
                    + (groups.isEmpty() ? "named groups" : "protocols and cipher suites") + " that are allowed");
        }
        return new ConscryptParameters(
                protocols,
                suites,
                groups,
                schemes.stream().map(JvmPolicy.SCHEMES::get).collect(Collectors.toSet()));
    }

    void applyTo(SSLParameters parameters) {
        parameters.setProtocols(array(protocols));
        parameters.setCipherSuites(array(cipherSuites));
        parameters.setNamedGroups(array(groups));
    }

    static IllegalArgumentException beyondConscrypt(String cause) {
        return new IllegalArgumentException("Conscrypt cannot honour this config or the JVM's jdk.tls properties: "
                + cause + "; use the JDK's provider");
    }

    private static List<String> allowed(
            String @Nullable [] chosen, List<String> defaults, SSLParameters parameters, JvmPolicy policy) {
        AlgorithmConstraints constraints = parameters.getAlgorithmConstraints();
        List<String> names = new ArrayList<>(chosen == null ? defaults : List.of(chosen));
        names.removeIf(name -> !policy.permits(name)
                || (constraints != null && !constraints.permits(Set.of(primitiveOf(name)), name, null)));
        return names;
    }

    private static CryptoPrimitive primitiveOf(String name) {
        return JvmPolicy.SCHEMES.containsKey(name) ? CryptoPrimitive.SIGNATURE : CryptoPrimitive.KEY_AGREEMENT;
    }

    private static void requireAll(List<String> alwaysOn, List<String> allowed, String kind) {
        for (String name : alwaysOn) {
            if (!allowed.contains(name)) {
                throw beyondConscrypt("in TLS 1.3 it cannot switch off the " + kind + " " + name);
            }
        }
    }

    private static String[] array(List<String> names) {
        return names.toArray(String[]::new);
    }
}
