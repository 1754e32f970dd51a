package dev.ringlet.testing;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpStream;
import java.io.IOException;
import java.net.Socket;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;

/** Echoes a stream through futures. */
public final class Echo {
    private Echo() {}

    public static CompletionStage<?> serve(TcpStream stream) {
        IoBuffer buffer = IoBuffer.allocate(4096);
        CompletableFuture<Boolean> done = new CompletableFuture<>();
        next(stream, buffer, done);
        return done.whenComplete((_, _) -> buffer.close());
    }

    private static void next(TcpStream stream, IoBuffer buffer, CompletableFuture<Boolean> done) {
        var _ = stream.readAsync(buffer)
                .thenCompose(read -> read.isEof() || read.error() != null
                        ? CompletableFuture.completedFuture(false)
                        : stream.writeAllAsync(buffer).thenApply(_ -> true))
                .whenComplete((more, failure) -> {
                    if (failure == null && more) {
                        next(stream, buffer, done);
                    } else {
                        done.complete(true);
                    }
                });
    }

    /** Sends one byte and checks that it comes back. */
    public static void check(Socket client, int value) throws IOException {
        client.getOutputStream().write(value);
        org.junit.jupiter.api.Assertions.assertEquals(
                value & 0xff, client.getInputStream().read());
    }
}
