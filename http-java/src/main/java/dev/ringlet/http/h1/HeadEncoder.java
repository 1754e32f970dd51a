package dev.ringlet.http.h1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.Output;
import dev.ringlet.http.internal.Statuses;
import dev.ringlet.http.internal.Syntax;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Builds a head or a chunk's framing, in an array that its thread reuses. Every part of a head passes through {@link
 * #text}, where control characters become spaces, so no text can end a line.
 */
final class HeadEncoder {
    private static final int KEPT_BYTES = 4096;
    // A JDK type, so that a thread does not keep this module's class loader alive.
    private static final ThreadLocal<byte[]> SCRATCH = ThreadLocal.withInitial(() -> new byte[KEPT_BYTES]);

    private byte[] bytes = SCRATCH.get();
    private int size;

    HeadEncoder statusLine(int status, @Nullable String reason) {
        return text("HTTP/1.1 ")
                .text(Integer.toString(status))
                .text(" ")
                .text(reason != null ? reason : Statuses.reason(status))
                .lineEnd();
    }

    /** Appends all but the fields that frame a body, and {@code Connection} only if asked. */
    HeadEncoder fields(Headers fields, boolean withConnection) {
        for (int index = 0; index < fields.size(); index++) {
            String name = fields.name(index);
            boolean isOurs = name.equalsIgnoreCase("Content-Length")
                    || name.equalsIgnoreCase("Transfer-Encoding")
                    || (!withConnection && name.equalsIgnoreCase("Connection"));
            if (!isOurs) {
                field(name, fields.value(index));
            }
        }
        return this;
    }

    HeadEncoder field(String name, String value) {
        return text(name).text(": ").text(value).lineEnd();
    }

    HeadEncoder contentLength(long length) {
        return text("Content-Length: ").text(Long.toString(length)).lineEnd();
    }

    /** Appends the text in Latin-1, as heads are read, or in UTF-8 if Latin-1 cannot hold it. */
    HeadEncoder text(String text) {
        int length = text.length();
        reserve(length);
        for (int index = 0; index < length; index++) {
            char character = text.charAt(index);
            if (character > 0xff) {
                return text(Syntax.toLatin1(text));
            }
            bytes[size + index] = (byte) (Syntax.isControl(character) ? ' ' : character);
        }
        size += length;
        return this;
    }

    HeadEncoder lineEnd() {
        reserve(LineScanner.CRLF_BYTES);
        bytes[size++] = '\r';
        bytes[size++] = '\n';
        return this;
    }

    void writeTo(Output output) {
        output.write(bytes, 0, size);
    }

    private void reserve(int byteCount) {
        if (bytes.length - size < byteCount) {
            bytes = Arrays.copyOf(bytes, Math.max(size + byteCount, 2 * size));
        }
    }
}
