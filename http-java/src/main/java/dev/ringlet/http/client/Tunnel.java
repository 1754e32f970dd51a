package dev.ringlet.http.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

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
import java.net.ProtocolException;
import org.jspecify.annotations.Nullable;

/** Asks a proxy with CONNECT to join a socket to the origin. A cancel closes the socket. */
final class Tunnel {
    private final SocketStream<?> socket;
    private final Proxying proxy;
    private final Route route;
    private final ResponseParser parser;
    private final Completion<Boolean> completion;
    private final IoBuffer buffer;

    Tunnel(SocketStream<?> socket, Proxying proxy, Route route, Completion<Boolean> completion) {
        this.socket = socket;
        this.proxy = proxy;
        this.route = route;
        this.completion = completion;
        parser = new ResponseParser(HeadLimits.DEFAULTS, "CONNECT");
        String head = "CONNECT " + route.hostAndPort() + " HTTP/1.1\r\nHost: " + route.hostAndPort() + "\r\n"
                + (proxy.authorization() instanceof String secret
                        ? Proxying.AUTHORIZATION + ": " + Syntax.toLatin1(secret) + "\r\n"
                        : "")
                + "\r\n";
        // Room for the longest line that the parser allows.
        buffer = IoBuffer.allocate(head.length() + HeadLimits.DEFAULTS.headerBytes())
                .writeBytes(head.getBytes(ISO_8859_1));
    }

    Operation<Boolean> open() {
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
        buffer.close();
        completion.complete(cause == null ? true : null, cause);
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
        // The origin says nothing before the client has.
        if (buffer.readableBytes() > 0) {
            throw new ProtocolException("Stray bytes follow the answer to CONNECT from " + proxy);
        }
        return true;
    }
}
