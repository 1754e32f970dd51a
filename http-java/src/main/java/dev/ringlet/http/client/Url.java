package dev.ringlet.http.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.http.internal.Syntax;
import java.net.IDN;
import java.net.Inet6Address;
import java.net.URLDecoder;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Locale;
import java.util.function.IntPredicate;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The parts of a URL that a request needs. {@link java.net.URI} would refuse much that servers accept, such as a bar in
 * a query or an underscore in a host's name. Errors never quote the password or the query. Immutable.
 *
 * @param host in ASCII, and without brackets
 * @param target the path and query, escaped
 * @param credentials {@code user:password}, decoded
 */
public record Url(
        boolean isSecure,
        String host,
        int port,
        String target,
        @Nullable String credentials) {
    private static final Pattern SCHEME = Pattern.compile("\\p{Alpha}[\\p{Alnum}+.-]*:");

    /** Parses an absolute URL, or throws {@link IllegalArgumentException}. */
    public static Url parse(String text) {
        for (int at = 0; at < text.length(); at++) {
            if (text.charAt(at) < ' ' || text.charAt(at) == 0x7f) {
                throw new IllegalArgumentException("the URL holds a control character at " + at);
            }
        }
        String url = text.strip();
        int schemeEnd = url.indexOf("://");
        boolean isSecure = switch (url.substring(0, Math.max(schemeEnd, 0)).toLowerCase(Locale.ROOT)) {
            case "http", "ws" -> false;
            case "https", "wss" -> true;
            default -> throw new IllegalArgumentException("a URL must start with http://, https://, ws:// or wss://");
        };
        int start = schemeEnd + "://".length();
        int end = start;
        // Browsers end the host at a backslash. Reading on would reach a host that a check elsewhere did not see.
        while (end < url.length() && "/?#\\".indexOf(url.charAt(end)) < 0) {
            end++;
        }
        if (url.startsWith("\\", end)) {
            throw new IllegalArgumentException("the URL holds a backslash before its path");
        }
        int atSign = url.lastIndexOf('@', end - 1);
        String authority = url.substring(Math.max(atSign + 1, start), end);
        int colon = authority.endsWith("]") ? -1 : authority.lastIndexOf(':');
        return new Url(
                isSecure,
                host(colon < 0 ? authority : authority.substring(0, colon)),
                port(colon < 0 ? "" : authority.substring(colon + 1), isSecure),
                target(url, end),
                atSign <= start ? null : credentials(url.substring(start, atSign)));
    }

    public String scheme() {
        return isSecure ? "https" : "http";
    }

    /** Returns the value of the {@code Host} header. */
    public String authority() {
        return port == defaultPort(isSecure) ? bracketed(host) : bracketed(host) + ":" + port;
    }

    /** Returns the whole URL but for the credentials. */
    public String text() {
        return scheme() + "://" + authority() + target;
    }

    boolean hasOriginOf(Url other) {
        return isSecure == other.isSecure && port == other.port && host.equals(other.host);
    }

    /**
     * Returns what a {@code Location} refers to (RFC 3986, 5.2), or throws {@link IllegalArgumentException}. Its characters are
     * the bytes that the server sent.
     */
    Url resolve(String location) {
        String reference = Syntax.escape(location, ISO_8859_1, character -> character > '~');
        String origin = scheme() + "://" + authority();
        String path = target.substring(0, pathEnd(target));
        if (SCHEME.matcher(reference).lookingAt()) {
            return parse(reference);
        } else if (reference.startsWith("//")) {
            return parse(scheme() + ":" + reference);
        } else if (reference.startsWith("/")) {
            return parse(origin + reference);
        } else if (reference.isEmpty() || reference.startsWith("#")) {
            return this;
        }
        return parse(
                origin + (reference.startsWith("?") ? path : path.substring(0, path.lastIndexOf('/') + 1)) + reference);
    }

    /** Leaves out the credentials and the query. */
    @Override
    public String toString() {
        return scheme() + "://" + authority() + target.substring(0, pathEnd(target));
    }

    /** Writes a host as a message names it. The zone of an IPv6 address means nothing to the peer. */
    static String bracketed(String host) {
        if (host.indexOf(':') < 0) {
            return host;
        }
        int zone = host.indexOf('%');
        return "[" + (zone < 0 ? host : host.substring(0, zone)) + "]";
    }

    private static int defaultPort(boolean isSecure) {
        return isSecure ? 443 : 80;
    }

    private static String host(String text) {
        if (text.startsWith("[") && text.endsWith("]")) {
            String address = text.substring(1, text.length() - 1).replace("%25", "%");
            // Throws for what is no address.
            var _ = Inet6Address.ofLiteral(address);
            return address;
        }
        String name = text.indexOf('%') < 0 ? text : decode(text);
        if (!isName(name)) {
            name = IDN.toASCII(name, IDN.ALLOW_UNASSIGNED);
            if (!isName(name)) {
                throw new IllegalArgumentException("the URL's host must be a name or an IP address");
            }
        }
        return name.toLowerCase(Locale.ROOT);
    }

    private static boolean isName(String text) {
        return !text.isEmpty() && text.indexOf(':') < 0 && text.charAt(0) != '[' && Syntax.isAuthority(text);
    }

    private static int port(String text, boolean isSecure) {
        long port = text.isEmpty() ? defaultPort(isSecure) : Syntax.decimal(text);
        if (port < 1 || port > 65_535) {
            throw new IllegalArgumentException("the URL's port must be from 1 to 65535");
        }
        return (int) port;
    }

    private static String target(String url, int from) {
        int fragment = url.indexOf('#', from);
        String text = url.substring(from, fragment < 0 ? url.length() : fragment);
        String target = text.startsWith("/") ? text : "/" + text;
        int pathEnd = pathEnd(target);
        return withoutDotSegments(escape(target.substring(0, pathEnd), Url::needsEscapeInPath))
                + escape(target.substring(pathEnd), Url::needsEscape);
    }

    private static int pathEnd(String target) {
        int mark = target.indexOf('?');
        return mark < 0 ? target.length() : mark;
    }

    private static String escape(String text, IntPredicate needsEscape) {
        for (int at = 0; at < text.length(); at++) {
            if (needsEscape.test(text.charAt(at))) {
                return Syntax.escape(text, UTF_8, needsEscape);
            }
        }
        return text;
    }

    private static boolean needsEscape(int character) {
        return character > '~' || character == ' ' || character == '"' || character == '<' || character == '>';
    }

    private static boolean needsEscapeInPath(int character) {
        return needsEscape(character) || "\\^`{|}".indexOf(character) >= 0;
    }

    /** RFC 3986, 5.2.4. */
    private static String withoutDotSegments(String path) {
        if (!path.contains("/.")) {
            return path;
        }
        Deque<String> kept = new ArrayDeque<>();
        boolean endsInFolder = false;
        for (String segment : path.substring(1).split("/", -1)) {
            endsInFolder = segment.equals(".") || segment.equals("..");
            if (!endsInFolder) {
                kept.add(segment);
            } else if (segment.equals("..")) {
                kept.pollLast();
            }
        }
        return "/" + String.join("/", kept) + (endsInFolder && !kept.isEmpty() ? "/" : "");
    }

    private static String credentials(String text) {
        return decode(text.indexOf(':') < 0 ? text + ":" : text);
    }

    private static String decode(String text) {
        // A plus sign, and a percent sign that starts no escape, stand for themselves.
        return URLDecoder.decode(text.replaceAll("%(?!\\p{XDigit}{2})", "%25").replace("+", "%2B"), UTF_8);
    }
}
