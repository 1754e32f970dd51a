package dev.ringlet.examples;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpServer;
import dev.ringlet.net.TcpStream;
import java.io.IOException;
import java.util.concurrent.CompletionStage;
import picocli.CommandLine.Command;

@Command(name = "echo-java", description = "Sends back whatever a TCP client sends. Written in Java, on futures.")
final class JavaEcho extends NetworkProgram {
    JavaEcho() {
        super(8080);
    }

    @Override
    protected void run(RingRuntime runtime) throws IOException {
        TcpServer server =
                TcpServer.startAsync(runtime, address(), JavaEcho::echo).join();
        serveUntilSignal(runtime, server);
        server.closed().join();
    }

    /** Runs on the connection's loop. The server closes the stream when the returned stage is done. */
    private static CompletionStage<Long> echo(TcpStream stream) {
        IoBuffer buffer = IoBuffer.allocate(16 * 1024);
        return stream.copyToAsync(stream, buffer).whenComplete((_, _) -> buffer.close());
    }
}
