package dev.ringlet.tls;

import java.security.PublicKey;
import java.security.Security;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECKey;
import java.security.interfaces.RSAKey;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The JVM's rules against short keys and weak certificate signatures. The JDK's provider applies them by itself, whatever
 * the key and trust managers are. Conscrypt does not, and the JDK has no public call that would.
 */
final class DisabledAlgorithms {
    private static final Pattern KEY_SIZE = Pattern.compile("(\\S+) +keySize +([<>=!]=?) +(\\d{1,9})");
    private static final List<String> RULES = Stream.of("jdk.tls.disabledAlgorithms", "jdk.certpath.disabledAlgorithms")
            .map(Security::getProperty)
            .filter(Objects::nonNull)
            .flatMap(rules -> Stream.of(rules.replace("\"", "").split(",")))
            .map(String::strip)
            .toList();

    private DisabledAlgorithms() {}

    /** Returns null if the key is allowed. */
    static @Nullable String objectionTo(PublicKey key) {
        int bits = switch (key) {
            case RSAKey rsa -> rsa.getModulus().bitLength();
            case ECKey ec -> ec.getParams().getOrder().bitLength();
            default -> 0;
        };
        return firstRule(rule -> {
            Matcher size = KEY_SIZE.matcher(rule);
            return bits > 0
                    && size.matches()
                    && size.group(1).equalsIgnoreCase(key.getAlgorithm())
                    && holds(bits, size.group(2), Integer.parseInt(size.group(3)));
        });
    }

    /** Returns null if the certificate's key and signature are allowed. */
    static @Nullable String objectionTo(X509Certificate certificate) {
        String signature = simplified(certificate.getSigAlgName());
        String objection = firstRule(
                rule -> signature.equals(simplified(rule)) || signature.startsWith(simplified(rule) + "with"));
        return objection == null ? objectionTo(certificate.getPublicKey()) : objection;
    }

    /** Tells whether any rule contains this text, in any case. */
    static boolean mention(String text) {
        return firstRule(rule -> simplified(rule).contains(simplified(text))) != null;
    }

    private static boolean holds(int bits, String operator, int limit) {
        return operator.equals("!=") ? bits != limit : operator.contains(bits < limit ? "<" : bits > limit ? ">" : "=");
    }

    private static String simplified(String algorithm) {
        return algorithm.replace("-", "").toLowerCase(Locale.ROOT);
    }

    private static @Nullable String firstRule(Predicate<String> applies) {
        return RULES.stream()
                .filter(applies)
                .findFirst()
                .map(rule -> "the JVM's disabledAlgorithms hold \"" + rule + "\"")
                .orElse(null);
    }
}
