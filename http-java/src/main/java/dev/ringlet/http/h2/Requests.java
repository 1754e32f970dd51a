package dev.ringlet.http.h2;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.Syntax;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Turns a header block into a request. */
final class Requests {

    private Requests() {}

    /** Returns why the block is a malformed request, which gets a reset, or null. */
    static @Nullable String faultOf(HeaderBlock block, boolean isLast) {
        if (block.fault != null || block.excess != null) {
            return block.fault;
        }
        if (block.status != null) {
            return "a request has :status";
        }
        if (isLast && block.contentLength > 0) {
            return "a request with a content-length has no body";
        }
        if ("CONNECT".equals(block.method)) {
            return block.scheme == null && block.path == null && block.authority != null
                    ? null
                    : "CONNECT takes only :authority";
        }
        boolean isWhole = block.method != null && block.scheme != null && block.path != null && !block.path.isEmpty();
        return isWhole ? null : "a request lacks :method, :scheme or :path";
    }

    /**
     * Takes a block that has no fault. The scheme is the connection's, since a client may claim any.
     *
     * @throws HttpException with the status that HTTP/1.1 would get
     */
    static RequestHead headOf(HeaderBlock block, boolean isLast, String scheme, HeadLimits limits)
            throws HttpException {
        if (block.excess != null) {
            throw new HttpException(431, "The request is too large: " + block.excess);
        }
        String method = Objects.requireNonNull(block.method);
        if (!Syntax.isToken(method)) {
            throw new HttpException(400, "The request's method is no token");
        }
        if (block.path == null) {
            throw new HttpException(501, "CONNECT is not supported");
        }
        if (method.length() + block.path.length() > limits.firstLineBytes()) {
            throw new HttpException(
                    414, "The request's method and target are longer than " + limits.firstLineBytes() + " bytes");
        }
        if (!block.path.startsWith("/") && !(block.path.equals("*") && method.equals("OPTIONS"))) {
            throw new HttpException(400, "The request target does not start with a slash");
        }
        boolean expectsContinue = Syntax.expectsContinue(block.expect) && !isLast;
        String authority = authorityOf(block);
        Headers headers = block.finish();
        if (block.host == null) {
            headers.add("host", authority);
        }
        return new RequestHead(
                method,
                scheme,
                authority,
                Syntax.checkTarget(block.path),
                HttpVersion.HTTP_2,
                headers,
                isLast ? 0 : block.contentLength,
                expectsContinue);
    }

    private static String authorityOf(HeaderBlock block) throws HttpException {
        String authority = block.authority != null ? block.authority : block.host;
        if (authority == null || !Syntax.isAuthority(authority)) {
            throw new HttpException(400, "The request has no valid :authority or host");
        }
        if (block.host != null && !block.host.equalsIgnoreCase(authority)) {
            block.headers.set("host", authority);
        }
        return authority;
    }
}
