package dev.ringlet.http.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.h1.ResponseParser;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.ResponseHead;
import dev.ringlet.http.internal.Syntax;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.net.SocketStream;
import java.io.EOFException;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Asks a proxy with CONNECT to join a socket to the origin. A cancel closes the socket. The result is what came after the proxy's answer. */
final class Tunnel {
    private final SocketStream<?> socket;
    private final Proxying proxy;
    private final Route route;
    private final ResponseParser parser;
    private final Completion<byte[]> completion;
    private final IoBuffer buffer;

    Tunnel(SocketStream<?> socket, Proxying proxy, Route route, Headers headers, Completion<byte[]> completion) {
        this.socket = socket;
        this.proxy = proxy;
        this.route = route;
        this.completion = completion;
        parser = new ResponseParser(HeadLimits.DEFAULTS, "CONNECT");
        Headers fields = Request.copy(headers);
        if (!fields.contains("User-Agent")) {
            fields.add("User-Agent", Request.USER_AGENT);
        }
        if (proxy.authorization() instanceof String secret) {
            fields.set(Proxying.AUTHORIZATION, secret);
        }
        StringBuilder lines = new StringBuilder(
                "CONNECT " + route.hostAndPort() + " HTTP/1.1\r\nHost: " + route.hostAndPort() + "\r\n");
        for (int index = 0; index < fields.size(); index++) {
            lines.append(fields.name(index) + ": " + Syntax.toLatin1(fields.value(index)) + "\r\n");
        }
        String head = lines + "\r\n";
        // Room for the longest line that the parser allows.
        buffer = IoBuffer.allocate(head.length() + HeadLimits.DEFAULTS.headerBytes())
                .writeBytes(head.getBytes(ISO_8859_1));
    }

    Operation<byte[]> open() {
        socket.submitWriteAll(buffer, this::next);
        return socket::close;
    }

    private void next(@Nullable BufResult<IoBuffer> result, @Nullable Throwable failure) {
        Throwable cause = failure;
        try {
            if (result != null && !isOpened(result.count())) {
                socket.submitRead(buffer.compact(), this::next);
                return;
            }
        } catch (IOException e) {
            cause = ResponseParser.forCaller(e);
        } catch (RuntimeException | Error e) {
            cause = e;
        }
        byte[] early = cause == null ? buffer.readBytes() : null;
        buffer.close();
        completion.complete(early, cause);
    }

    private boolean isOpened(int byteCount) throws IOException {
        if (byteCount < 0) {
            throw new EOFException("No answer to CONNECT from " + proxy);
        }
        if (buffer.readableBytes() == 0
                || !(buffer.<@Nullable ResponseHead, HttpException>readInPlace(parser::next)
                        instanceof ResponseHead head)) {
            return false;
        }
        if (head.status() / 100 != 2) {
            throw new IOException(
                    "A tunnel to " + route + " was refused by " + proxy + " with status " + head.status());
        }
        return true;
    }
}
