package dev.ringlet.tls;

import static dev.ringlet.testing.Await.get;

import dev.ringlet.EventLoop;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;

/** Puts openssl at the other end of one connection. A result tells whether a line got through. */
record OpenSsl(EventLoop loop, Path directory) {
    boolean isServedAsClient(TlsConfig server, String options) throws IOException {
        return isServedAsClient(server, options, _ -> {});
    }

    boolean isServedAsClient(TlsConfig server, String options, Consumer<TlsStream> check) throws IOException {
        try (TcpListener listener = get(TcpListener.bindAsync(loop, RingTest.ANY_PORT))) {
            Process openssl = Authority.start(
                    directory,
                    "openssl s_client -quiet -connect 127.0.0.1:"
                            + listener.localAddress().getPort() + " " + options);
            try {
                type(openssl, "abc");
                return exchanges(TlsStream.acceptAsync(get(listener.acceptAsync()), server), "abc", check);
            } finally {
                end(openssl);
            }
        }
    }

    boolean servesClient(TlsConfig client, String options) throws IOException {
        Process openssl = startServer("-rev " + options);
        try {
            return exchanges(connect(openssl, client), "cba", _ -> {});
        } finally {
            end(openssl);
        }
    }

    Process startServer(String options) {
        return Authority.start(directory, "openssl s_server -naccept 1 -accept 127.0.0.1:0 " + options);
    }

    IoFuture<TlsStream> connect(Process server, TlsConfig client) {
        String line = server.inputReader()
                .lines()
                .filter(printed -> printed.startsWith("ACCEPT"))
                .findFirst()
                .orElseThrow();
        var address = new InetSocketAddress(
                RingTest.ANY_PORT.getAddress(), Integer.parseInt(line.substring(line.indexOf(':') + 1)));
        return TlsStream.connectAsync(get(TcpStream.connectAsync(loop, address)), client, "localhost");
    }

    static void type(Process process, String line) throws IOException {
        OutputStream input = process.getOutputStream();
        input.write(Bytes.ascii(line + "\n"));
        input.flush();
    }

    static void end(Process process) {
        get(process.destroyForcibly().onExit());
    }

    private static boolean exchanges(IoFuture<TlsStream> handshake, String expected, Consumer<TlsStream> check) {
        try (TlsStream stream = handshake.join()) {
            check.accept(stream);
            Streams.send(stream, "abc\n");
            return expected.equals(Streams.receive(stream, 4).strip());
        } catch (IOException refused) {
            return false;
        } catch (CompletionException e) {
            if (e.getCause() instanceof IOException) {
                return false;
            }
            throw e;
        }
    }
}
