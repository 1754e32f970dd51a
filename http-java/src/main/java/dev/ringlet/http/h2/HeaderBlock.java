package dev.ringlet.http.h2;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.Syntax;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The fields of one received block, a request's checked as RFC 9113, section 8 asks. It keeps nothing past the limits. */
final class HeaderBlock implements Consumer<Field> {
    // The limit counts a field as HTTP/1.1 spells it, with ": " and CRLF.
    private static final int LINE_OVERHEAD = 4;
    private static final String COOKIE_SEPARATOR = "; ";

    final Headers headers = new Headers();

    @Nullable
    String method;

    @Nullable
    String scheme;

    @Nullable
    String authority;

    @Nullable
    String path;

    @Nullable
    String status;

    @Nullable
    String host;

    @Nullable
    String expect;

    long contentLength = MessageStream.UNKNOWN_LENGTH;
    /** Why the message is malformed, or null. */
    @Nullable
    String fault;
    /** Which limit the fields are over, or null. */
    @Nullable
    String excess;

    private final HeadLimits limits;
    private final boolean isFromClient;
    private @Nullable StringBuilder cookies;
    private int byteCount;
    private int fieldCount;

    HeaderBlock(HeadLimits limits, boolean isFromClient) {
        this.limits = limits;
        this.isFromClient = isFromClient;
    }

    boolean hasRequestFields() {
        return method != null || scheme != null || authority != null || path != null;
    }

    /** Returns the fields, with the cookies joined into one as HTTP/1.1 has them. Call it once. */
    Headers finish() {
        return cookies == null ? headers : headers.set("cookie", cookies.toString());
    }

    @Override
    public void accept(Field field) {
        if (fault != null || excess != null) {
            return;
        }
        if (!isFromClient) {
            acceptFromServer(field);
        } else if (field.kind == Field.Kind.INVALID) {
            fault = "a field's name is no lower-case token and no known pseudo-header";
        } else if (field.hasControlCharacter) {
            fault = "the value of " + field.name + " holds a control character";
        } else if (field.isPadded()) {
            fault = "the value of " + field.name + " starts or ends with white space";
        } else {
            switch (field.kind) {
                case METHOD -> method = pseudoHeader(method, field);
                case SCHEME -> scheme = pseudoHeader(scheme, field);
                case AUTHORITY -> authority = pseudoHeader(authority, field);
                case PATH -> path = pseudoHeader(path, field);
                case STATUS -> status = pseudoHeader(status, field);
                default -> regular(field, field.value);
            }
        }
    }

    /** Servers in use break these rules, and other clients cope. Frames end the body, so no field can make that ambiguous. */
    private void acceptFromServer(Field field) {
        String value = field.hasControlCharacter ? Syntax.withoutControls(field.value) : field.value.trim();
        if (field.kind == Field.Kind.STATUS) {
            fault = status == null ? null : field.name + " is repeated";
            status = value;
        } else if (fits(field.name.length() + value.length() + LINE_OVERHEAD, 1)
                && field.kind != Field.Kind.CONNECTION
                && Syntax.isToken(field.name)) {
            if (field.name.equalsIgnoreCase("content-length")) {
                contentLength(Syntax.decimal(value));
            }
            headers.add(field.name, value);
        }
    }

    private String pseudoHeader(@Nullable String earlier, Field field) {
        if (earlier != null) {
            fault = field.name + " is repeated";
        } else if (fieldCount > 0) {
            fault = field.name + " follows a regular field";
        } else if (field.kind != Field.Kind.PATH && field.value.length() > limits.headerBytes()) {
            excess = field.name + " is longer than " + limits.headerBytes() + " bytes";
        }
        return field.value;
    }

    private void regular(Field field, String value) {
        if (field.kind == Field.Kind.COOKIE && cookies instanceof StringBuilder earlier) {
            if (fits(COOKIE_SEPARATOR.length() + value.length(), 0)) {
                earlier.append(COOKIE_SEPARATOR).append(value);
            }
            return;
        }
        if (!fits(field.name.length() + value.length() + LINE_OVERHEAD, 1)) {
            return;
        }
        switch (field.kind) {
            case CONNECTION -> fault = "HTTP/2 forbids the field " + field.name;
            case TE -> fault = value.equalsIgnoreCase("trailers") ? null : "te may only be \"trailers\"";
            case CONTENT_LENGTH -> contentLength(Syntax.decimal(value));
            case COOKIE -> cookies = new StringBuilder(value);
            case EXPECT -> expect = value;
            case HOST -> {
                fault = host == null ? null : "host is repeated";
                host = value;
            }
            default -> {}
        }
        headers.add(field.name, value);
    }

    private void contentLength(long length) {
        if (length < 0 || (contentLength >= 0 && contentLength != length)) {
            fault = "content-length is not one number";
        }
        contentLength = length;
    }

    private boolean fits(int moreBytes, int moreFields) {
        byteCount += moreBytes;
        fieldCount += moreFields;
        if (byteCount > limits.headerBytes()) {
            excess = "the header fields are longer than " + limits.headerBytes() + " bytes";
        } else if (fieldCount > limits.headerCount()) {
            excess = "there are more than " + limits.headerCount() + " header fields";
        }
        return excess == null;
    }
}
