package dev.ringlet.tls;

import java.net.IDN;
import java.net.InetAddress;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.SNIHostName;
import org.jspecify.annotations.Nullable;

/**
 * The name or address that a client expects a server's certificate to show. Immutable.
 *
 * @param text in ASCII and lower case, without brackets, a zone or a final dot
 * @param address null for a name
 */
record HostName(String text, @Nullable InetAddress address) {
    private static final int DNS_NAME = 2;
    private static final int IP_ADDRESS = 7;
    private static final Pattern ADDRESS = Pattern.compile("[\\d.]+|.*:.*");
    private static final Pattern LABEL = Pattern.compile("[\\w-]+");
    // In the form of RFC 2253, which escapes separators and puts the most specific name first.
    private static final Pattern COMMON_NAME = Pattern.compile("(?:^|(?<!\\\\)[,+])CN=((?:[^,+\\\\]|\\\\.)*+)");

    static HostName of(String host) {
        String text = host.strip().toLowerCase(Locale.ROOT);
        if (text.startsWith("[") && text.endsWith("]")) {
            text = text.substring(1, text.length() - 1);
        }
        if (text.endsWith(".")) {
            text = text.substring(0, text.length() - 1);
        }
        if (text.isEmpty()) {
            throw new IllegalArgumentException("host must be the server's name or address, but is \"" + host + "\"");
        }
        try {
            if (ADDRESS.matcher(text).matches()) {
                String literal = text.split("%", 2)[0];
                return new HostName(literal, InetAddress.ofLiteral(literal));
            }
            return new HostName(IDN.toASCII(text, IDN.ALLOW_UNASSIGNED), null);
        } catch (IllegalArgumentException neitherNameNorAddress) {
            // No certificate names it, but a client need not check.
            return new HostName(text, null);
        }
    }

    /**
     * Returns the name for SNI. There is none for an address (RFC 6066, 3), or for a name that breaks the rules of RFC
     * 1123, as one with an underscore does: the JDK's servers end a handshake that carries it.
     */
    @Nullable
    SNIHostName serverName() {
        try {
            return address == null ? new SNIHostName(text) : null;
        } catch (IllegalArgumentException e) {
            return null;
        }
    }

    /** Follows the JDK's rules for HTTPS, except that a name may break those of RFC 1123. */
    boolean isShownBy(X509Certificate certificate) {
        return address == null
                ? namesOf(certificate).stream().anyMatch(this::matches)
                : alternativeNames(certificate, IP_ADDRESS)
                        .anyMatch(shown -> address.equals(of(shown).address()));
    }

    /** Returns a certificate's DNS names or, if it has none, its common name. */
    static List<String> namesOf(X509Certificate certificate) {
        List<String> names = alternativeNames(certificate, DNS_NAME).toList();
        if (names.isEmpty()) {
            Matcher common =
                    COMMON_NAME.matcher(certificate.getSubjectX500Principal().getName());
            names = common.find() ? List.of(common.group(1)) : names;
        }
        return names.stream().map(HostName::toAscii).toList();
    }

    private static String toAscii(String name) {
        try {
            return IDN.toASCII(name).toLowerCase(Locale.ROOT);
        } catch (IllegalArgumentException notAName) {
            return "";
        }
    }

    /** A wildcard stands only in the first of several labels, and for no more than that label. */
    private boolean matches(String shown) {
        int shownDot = shown.indexOf('.');
        int dot = text.indexOf('.');
        if (shownDot < 0 || dot < 0 || shown.lastIndexOf('*', shownDot) < 0) {
            return shown.equals(text) && !shown.contains("*");
        }
        String label = text.substring(0, dot);
        String pattern = Stream.of(shown.substring(0, shownDot).split("\\*", 2))
                .map(Pattern::quote)
                .collect(Collectors.joining(".*"));
        return shown.substring(shownDot).equals(text.substring(dot))
                && LABEL.matcher(label).matches()
                && label.matches(pattern);
    }

    private static Stream<String> alternativeNames(X509Certificate certificate, int type) {
        try {
            Collection<List<?>> all = certificate.getSubjectAlternativeNames();
            return all == null
                    ? Stream.empty()
                    : all.stream().filter(name -> name.get(0).equals(type)).map(name -> (String) name.get(1));
        } catch (CertificateParsingException e) {
            throw new IllegalArgumentException("the names in a certificate are malformed", e);
        }
    }
}
