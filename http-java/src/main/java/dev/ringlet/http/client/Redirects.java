package dev.ringlet.http.client;

import dev.ringlet.http.Headers;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.ResponseHead;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Makes the request that follows a redirect (RFC 9110, 15.4). */
final class Redirects {
    // Credentials go under many names, such as X-Api-Key, so only headers that are known to be harmless reach another
    // origin.
    private static final Set<String> FOR_ANY_ORIGIN = Set.of(
            "accept",
            "accept-charset",
            "accept-encoding",
            "accept-language",
            "cache-control",
            "content-encoding",
            "content-language",
            "content-type",
            "expect",
            "if-match",
            "if-modified-since",
            "if-none-match",
            "if-range",
            "if-unmodified-since",
            "range",
            "te",
            "user-agent");

    private Redirects() {}

    /** Returns null if the response is no redirect, or one that must not be followed. */
    static @Nullable Request next(Request request, ResponseHead response, boolean mayLeaveHttps) {
        int status = response.status();
        boolean isRedirect = (status >= 300 && status <= 303) || status == 307 || status == 308;
        if (!isRedirect || request.route().isUpgrade() || !(target(request, response) instanceof Url url)) {
            return null;
        }
        boolean isSameOrigin = url.hasOriginOf(request.url());
        if ((request.url().isSecure() && !url.isSecure() && !mayLeaveHttps)
                || (request.route().unixSocket() != null && !isSameOrigin)) {
            return null;
        }
        RequestHead head = request.head();
        String method = head.method();
        boolean becomesGet = status == 303 ? !method.equals("HEAD") : status < 303 && method.equals("POST");
        RequestHead nextHead = new RequestHead(
                becomesGet ? "GET" : method,
                url.scheme(),
                isSameOrigin ? head.authority() : url.authority(),
                url.target(),
                head.version(),
                keptHeaders(head.headers(), isSameOrigin, becomesGet),
                becomesGet ? 0 : head.bodyLength(),
                head.expectsContinue() && !becomesGet);
        Route route = isSameOrigin
                ? request.route()
                : new Route(
                        url.isSecure(),
                        url.host(),
                        url.port(),
                        null,
                        false,
                        false,
                        request.route().proxyAuthorization());
        return becomesGet
                ? new Request(url, route, nextHead, request.timeouts(), null, null, 0, null)
                : request.with(url, route, nextHead);
    }

    private static @Nullable Url target(Request request, ResponseHead response) {
        try {
            return response.headers().get("Location") instanceof String location
                    ? request.url().resolve(location)
                    : null;
        } catch (IllegalArgumentException noHttpUrl) {
            return null;
        }
    }

    private static Headers keptHeaders(Headers fields, boolean isSameOrigin, boolean dropsBody) {
        Headers kept = new Headers();
        for (int index = 0; index < fields.size(); index++) {
            String name = fields.name(index).toLowerCase(Locale.ROOT);
            boolean describesBody = name.startsWith("content-") || name.equals("expect");
            if ((isSameOrigin || FOR_ANY_ORIGIN.contains(name)) && !(dropsBody && describesBody)) {
                kept.add(fields.name(index), fields.value(index));
            }
        }
        return kept;
    }
}
