package dev.ringlet.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ringlet.http.client.Proxying;
import dev.ringlet.http.client.Request;
import dev.ringlet.http.client.Route;
import dev.ringlet.http.client.Timeouts;
import dev.ringlet.http.client.Url;
import dev.ringlet.http.internal.MessageStream;
import dev.ringlet.http.internal.RequestHead;
import dev.ringlet.http.internal.Syntax;
import dev.ringlet.io.RentReader;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A request for an {@link HttpClient} to send. Immutable: any thread may send it any number of times, unless its body is
 * a reader.
 */
public final class ClientRequest {
    final Request inside;

    private ClientRequest(Request inside) {
        this.inside = inside;
    }

    /** Returns a plain {@code GET}. It reads the URL as {@link #builder} does. */
    public static ClientRequest get(String url) {
        return builder("GET", url).build();
    }

    /**
     * Starts a request. The URL's scheme is {@code http}, {@code https}, {@code ws} or {@code wss}. What a URL cannot
     * hold is escaped, {@code .} and {@code ..} are resolved, its fragment is dropped, and a user and password become Basic authorization.
     *
     * @param method such as {@code POST}; it is sent as it is given
     * @throws IllegalArgumentException if the method is no HTTP token, or the URL is malformed or holds a control
     *     character
     */
    public static Builder builder(String method, String url) {
        return new Builder(method, url);
    }

    /** Returns the method. */
    public String method() {
        return inside.head().method();
    }

    /** Returns the URL as it is sent, with its query and without its password. */
    public String url() {
        return inside.url().text();
    }

    /** Returns this request with further headers, each of which replaces those of its name. */
    ClientRequest with(Headers moreHeaders) {
        if (moreHeaders.size() == 0) {
            return this;
        }
        Builder builder = new Builder(inside);
        for (int index = 0; index < moreHeaders.size(); index++) {
            builder.headers.remove(moreHeaders.name(index));
        }
        return builder.headers(moreHeaders).build();
    }

    /** Names the method and the URL, without its password and query. */
    @Override
    public String toString() {
        return inside.toString();
    }

    static String basic(String userAndPassword) {
        return "Basic " + Base64.getEncoder().encodeToString(userAndPassword.getBytes(UTF_8));
    }

    /** Collects a request, on one thread at a time. A bad value throws {@link IllegalArgumentException} at once. */
    public static final class Builder {
        private final String method;
        private final Url url;
        private final Headers headers = new Headers();
        private @Nullable String host;
        private @Nullable String proxyAuthorization;
        private byte @Nullable [] bytes;
        private @Nullable RentReader source;
        private long length;
        private @Nullable Supplier<Headers> trailers;
        private @Nullable Path unixSocket;
        private Timeouts timeouts = Timeouts.OF_CLIENT;

        private Builder(String method, String url) {
            if (!Syntax.isToken(method)) {
                throw new IllegalArgumentException("the method must be an HTTP token, such as GET");
            }
            if (method.equals("CONNECT")) {
                throw new IllegalArgumentException("CONNECT cannot be sent as a request: set the client's proxy");
            }
            this.method = method;
            this.url = Url.parse(url);
        }

        private Builder(Request request) {
            method = request.head().method();
            url = request.url();
            headers(request.head().headers());
            host = request.head().authority();
            proxyAuthorization = request.route().proxyAuthorization();
            bytes = request.bytes();
            source = request.source();
            length = request.length();
            trailers = request.trailers();
            unixSocket = request.route().unixSocket();
            timeouts = request.timeouts();
        }

        /**
         * Adds a header, which is checked as {@link Headers#add} does. {@code Host} replaces the URL's host in the
         * request, but not for connecting or TLS. {@code Proxy-Authorization} goes to the proxy alone. {@code
         * Content-Length} and {@code Transfer-Encoding} are ignored, since they follow from the body. With {@code
         * Expect: 100-continue}, the body waits until the server asks for it, for a second at most, and is not sent if the
         * server refuses the request.
         */
        public Builder header(String name, String value) {
            if (name.equalsIgnoreCase("Host")) {
                if (!Syntax.isAuthority(value.strip())) {
                    throw new IllegalArgumentException("Host must be a name or an address, with or without a port");
                }
                host = value.strip();
            } else if (name.equalsIgnoreCase(Proxying.AUTHORIZATION)) {
                proxyAuthorization = Headers.of(name, value).value(0);
            } else if (!name.equalsIgnoreCase("Content-Length") && !name.equalsIgnoreCase("Transfer-Encoding")) {
                headers.add(name, value);
            }
            return this;
        }

        /** Adds each field as {@link #header} does. */
        public Builder headers(Headers fields) {
            for (int index = 0; index < fields.size(); index++) {
                header(fields.name(index), fields.value(index));
            }
            return this;
        }

        /** Sets the body. The array is not copied, and must not change while the request is in use. */
        public Builder body(byte[] content) {
            bytes = content;
            source = null;
            length = content.length;
            return this;
        }

        /** Sets the body to the text in UTF-8. */
        public Builder body(String text) {
            return body(text.getBytes(UTF_8));
        }

        /** Streams the reader to its end, as fast as the server takes it. The reader is not closed. */
        public Builder body(RentReader reader) {
            return body(reader, MessageStream.UNKNOWN_LENGTH);
        }

        /**
         * Streams the reader's next {@code byteCount} bytes, and fails the call if it has fewer. The reader is not closed.
         *
         * @param byteCount the body's length, or -1 to send all that the reader has
         */
        public Builder body(RentReader reader, long byteCount) {
            if (byteCount < MessageStream.UNKNOWN_LENGTH) {
                throw new IllegalArgumentException("byteCount must be a length or -1, but is " + byteCount);
            }
            source = Objects.requireNonNull(reader, "reader");
            bytes = null;
            length = byteCount;
            return this;
        }

        /** Sets fields to follow the body. They are asked for on the loop, after the body's last byte. */
        public Builder trailers(Supplier<Headers> fields) {
            trailers = Objects.requireNonNull(fields, "fields");
            return this;
        }

        /** Connects to this Unix socket. The URL's host is then only named in the request. */
        public Builder unixSocket(Path path) {
            unixSocket = Objects.requireNonNull(path, "path");
            return this;
        }

        /** Replaces the client's {@linkplain HttpClient.Builder#connectTimeout timeout for connecting}. */
        public Builder connectTimeout(Duration timeout) {
            timeouts = timeouts.withConnect(timeout);
            return this;
        }

        /** Replaces the client's {@linkplain HttpClient.Builder#pauseTimeout timeout for a pause}. */
        public Builder pauseTimeout(Duration timeout) {
            timeouts = timeouts.withPause(timeout);
            return this;
        }

        /** Replaces the client's {@linkplain HttpClient.Builder#callTimeout timeout for the whole call}. */
        public Builder callTimeout(Duration timeout) {
            timeouts = timeouts.withCall(timeout);
            return this;
        }

        /** Returns the request so far. */
        public ClientRequest build() {
            Headers fields = Request.copy(headers);
            if (url.credentials() instanceof String credentials && !fields.contains("Authorization")) {
                fields.add("Authorization", basic(credentials));
            }
            if (!fields.contains("User-Agent")) {
                fields.add("User-Agent", Request.USER_AGENT);
            }
            if (length == 0 && (bytes != null || source != null)) {
                // An empty body is stated, unlike none.
                fields.add("Content-Length", "0");
            }
            boolean isUpgrade = fields.contains("Upgrade");
            if (isUpgrade && (length != 0 || trailers != null)) {
                throw new IllegalArgumentException("a request with an Upgrade header can have no body");
            }
            // HTTP/1.1 carries trailers only after a body in chunks.
            long statedLength = trailers == null ? length : MessageStream.UNKNOWN_LENGTH;
            RequestHead head = new RequestHead(
                    method,
                    url.scheme(),
                    host == null ? url.authority() : host,
                    url.target(),
                    HttpVersion.HTTP_1_1,
                    fields,
                    statedLength,
                    statedLength != 0
                            && fields.get("Expect") instanceof String expected
                            && Syntax.hasToken(expected.strip(), "100-continue"));
            Route route =
                    new Route(url.isSecure(), url.host(), url.port(), unixSocket, isUpgrade, false, proxyAuthorization);
            return new ClientRequest(new Request(url, route, head, timeouts, bytes, source, length, trailers));
        }
    }
}
