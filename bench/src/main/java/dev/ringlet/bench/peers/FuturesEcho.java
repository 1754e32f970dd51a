package dev.ringlet.bench.peers;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.TcpStream;
import java.net.InetSocketAddress;
import java.util.concurrent.CompletableFuture;

/** Ringlet's echo through Java futures. An instance serves one connection, on that connection's loop. */
public final class FuturesEcho {
    private final CompletableFuture<Boolean> done = new CompletableFuture<>();
    private final TcpStream stream;
    private final IoBuffer buffer;

    private FuturesEcho(TcpStream stream, IoBuffer buffer) {
        this.stream = stream;
        this.buffer = buffer;
    }

    /** Starts a server that lasts as long as the runtime, and returns its port. */
    public static int start(RingRuntime runtime, InetSocketAddress address, int bufferBytes) {
        TcpServer.Handler handler = stream -> {
            var echo = new FuturesEcho(stream, IoBuffer.allocate(bufferBytes));
            echo.next();
            return echo.done.whenComplete((_, _) -> echo.buffer.close());
        };
        return TcpServer.startAsync(runtime, address, handler)
                .join()
                .localAddress()
                .getPort();
    }

    // Each round trip is a chain of its own. One recursive chain would keep a stage per round trip until the end.
    private void next() {
        var _ = stream.readAsync(buffer)
                .thenCompose(read -> read.isEof() || read.error() != null
                        ? CompletableFuture.completedFuture(read)
                        : stream.writeAllAsync(read.buffer()))
                .whenComplete((result, thrown) -> {
                    Throwable failure = thrown != null ? thrown : result.error();
                    if (failure != null) {
                        done.completeExceptionally(failure);
                    } else if (result.isEof()) {
                        done.complete(true);
                    } else {
                        next();
                    }
                });
    }
}
