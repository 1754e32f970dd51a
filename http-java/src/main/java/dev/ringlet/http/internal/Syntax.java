package dev.ringlet.http.internal;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.http.HttpException;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** The pieces of HTTP's grammar that do not depend on the version. Characters are unsigned bytes. */
public final class Syntax {
    private static final boolean[] TOKEN = alphanumericsAnd("!#$%&'*+-.^_`|~");
    private static final boolean[] HOST = alphanumericsAnd("-._~!$&'()*+,;=%");
    private static final HexFormat HEX = HexFormat.of().withUpperCase();

    private Syntax() {}

    /** Tells whether the character may be part of a method or a field's name. */
    public static boolean isToken(int character) {
        return character < TOKEN.length && TOKEN[character];
    }

    public static boolean isToken(String text) {
        return !text.isEmpty() && allIn(TOKEN, text, 0, text.length());
    }

    public static boolean isBlank(int character) {
        return character == ' ' || character == '\t';
    }

    /** Tells whether it is a control character other than a tab. */
    public static boolean isControl(int character) {
        return (character < ' ' && character != '\t') || character == 0x7f;
    }

    /** Turns control characters into spaces, as RFC 9110, 5.5 allows a recipient, and trims the result. */
    public static String withoutControls(String text) {
        String spaced = text;
        for (int at = 0; at < spaced.length(); at++) {
            if (isControl(spaced.charAt(at))) {
                spaced = spaced.replace(spaced.charAt(at), ' ');
            }
        }
        return spaced.trim();
    }

    /** Returns the value of 1 to 18 ASCII digits, or -1 for any other text. */
    public static long decimal(String text) {
        return decimal(text, 0);
    }

    /** Tells whether the text has the form {@code host[:port]}. Either part may be empty. */
    public static boolean isAuthority(String text) {
        int colon = text.lastIndexOf(':');
        int hostEnd = colon < 0 || text.endsWith("]") ? text.length() : colon;
        if (hostEnd + 1 < text.length()) {
            long port = decimal(text, hostEnd + 1);
            if (port < 0 || port > 65_535) {
                return false;
            }
        }
        if (hostEnd > 2 && text.charAt(0) == '[' && text.charAt(hostEnd - 1) == ']') {
            return allIn(HOST, text.replace(':', '.'), 1, hostEnd - 1);
        }
        return allIn(HOST, text, 0, hostEnd);
    }

    /** Returns the members of a comma-separated list in lower case, without the empty ones (RFC 9110, 5.6.1.2). */
    public static List<String> members(String list) {
        List<String> members = new ArrayList<>(2);
        for (String member : list.split(",", -1)) {
            if (!member.isBlank()) {
                members.add(member.trim().toLowerCase(Locale.ROOT));
            }
        }
        return members;
    }

    /** Tells whether the comma-separated list holds the lower-case token, in any case. */
    public static boolean hasToken(String list, String token) {
        return list.equalsIgnoreCase(token)
                || (list.indexOf(',') >= 0 && members(list).contains(token));
    }

    /** Tells whether the {@code Expect} header asks for a 100, and refuses any other expectation (RFC 9110, 10.1.1). */
    public static boolean expectsContinue(@Nullable String expectations) throws HttpException {
        List<String> list = expectations == null ? List.of() : members(expectations);
        if (!list.isEmpty() && !list.stream().allMatch("100-continue"::equals)) {
            throw new HttpException(417, "The only expectation supported is 100-continue");
        }
        return !list.isEmpty();
    }

    /** Returns the text with one character for each byte to send: as it is, or in UTF-8 if Latin-1 cannot hold it. */
    public static String toLatin1(String text) {
        for (int at = 0; at < text.length(); at++) {
            if (text.charAt(at) > 0xff) {
                return new String(text.getBytes(UTF_8), ISO_8859_1);
            }
        }
        return text;
    }

    /** Checks a request's target, and escapes the raw UTF-8 that some clients send, so that it decodes as they meant. */
    public static String checkTarget(String target) throws HttpException {
        boolean isAscii = true;
        for (int at = 0; at < target.length(); at++) {
            char character = target.charAt(at);
            if (character <= ' ' || character == 0x7f) {
                throw new HttpException(400, "The request target holds a control character or a space");
            }
            isAscii &= character < 0x80;
        }
        return isAscii ? target : escape(target, ISO_8859_1, character -> character >= 0x80);
    }

    /** Percent-encodes the bytes of the text that the predicate picks (RFC 3986, 2.1). */
    public static String escape(String text, Charset charset, IntPredicate needsEscape) {
        StringBuilder escaped = new StringBuilder();
        for (byte part : text.getBytes(charset)) {
            escaped.append(needsEscape.test(part & 0xff) ? "%" + HEX.toHexDigits(part) : Character.toString(part));
        }
        return escaped.toString();
    }

    private static long decimal(String text, int from) {
        if (text.length() == from || text.length() - from > 18) {
            return -1;
        }
        long value = 0;
        for (int at = from; at < text.length(); at++) {
            char digit = text.charAt(at);
            if (digit < '0' || digit > '9') {
                return -1;
            }
            value = value * 10 + (digit - '0');
        }
        return value;
    }

    private static boolean allIn(boolean[] allowed, String text, int from, int to) {
        for (int at = from; at < to; at++) {
            char character = text.charAt(at);
            if (character >= allowed.length || !allowed[character]) {
                return false;
            }
        }
        return true;
    }

    private static boolean[] alphanumericsAnd(String others) {
        boolean[] allowed = new boolean[128];
        for (int character = 0; character < allowed.length; character++) {
            allowed[character] = Character.isLetterOrDigit(character) || others.indexOf(character) >= 0;
        }
        return allowed;
    }
}
