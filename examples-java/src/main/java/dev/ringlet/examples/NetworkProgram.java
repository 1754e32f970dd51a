package dev.ringlet.examples;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpServer;
import dev.ringlet.os.Os;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import picocli.CommandLine.Option;

/** A program with an address, which it listens on or connects to. For the main thread, unless a method says more. */
public abstract class NetworkProgram extends Program {
    /** The time that a stopping server gives its handlers. */
    protected static final Duration GRACE = Duration.ofSeconds(5);

    @Option(names = "--host", paramLabel = "HOST", description = "Name or IP address of the server.")
    private String host = "127.0.0.1";

    @Option(names = "--port", paramLabel = "PORT", description = "Port of the server; 0 makes it pick a free one.")
    private int port;

    protected NetworkProgram(int defaultPort) {
        port = defaultPort;
    }

    /** Resolves {@code --host} and {@code --port}. It may block, so call it before entering a loop. */
    protected final InetSocketAddress address() throws UnknownHostException {
        return new InetSocketAddress(InetAddress.getByName(host.strip()), inRange("--port", port, 0, 65_535));
    }

    /** Prints the server's address, and shuts it down gracefully on SIGTERM or SIGINT. Any thread may call it. */
    protected static void serveUntilSignal(RingRuntime runtime, TcpServer server) {
        var _ = announce(runtime, server.localAddress()).thenRun(() -> {
            var _ = server.shutdownAsync(GRACE);
        });
    }

    /**
     * Prints the address, and returns a future that completes on SIGTERM or SIGINT. A second signal ends the process at
     * once. Any thread may call it.
     */
    protected static CompletableFuture<?> announce(RingRuntime runtime, InetSocketAddress address) {
        IoFuture<?> terminate = Os.awaitSignalAsync(runtime.next(), "TERM");
        IoFuture<?> interrupt = Os.awaitSignalAsync(runtime.next(), "INT");
        String ip = address.getAddress().getHostAddress();
        System.out.printf(
                Locale.ROOT,
                "Listening on %s:%d (driver %s, loops %d)%n",
                ip.contains(":") ? "[" + ip + "]" : ip,
                address.getPort(),
                driverName(runtime),
                runtime.loops().size());
        return CompletableFuture.anyOf(terminate, interrupt).thenRun(() -> {
            terminate.cancel(false);
            interrupt.cancel(false);
            System.out.println("Stopping");
        });
    }
}
