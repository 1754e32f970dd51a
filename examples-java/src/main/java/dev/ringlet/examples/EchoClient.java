package dev.ringlet.examples;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpStream;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(name = "echo-client", description = "Checks an echo server, with a virtual thread for each connection.")
final class EchoClient extends NetworkProgram {
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    @Option(names = "--connections", paramLabel = "N", description = "Connections at once.")
    private int connections = 100;

    @Option(names = "--messages", paramLabel = "N", description = "Messages on each connection.")
    private int messages = 100;

    EchoClient() {
        super(8080);
    }

    @Override
    protected void run(RingRuntime runtime) throws IOException {
        inRange("--connections", connections, 1, 100_000);
        inRange("--messages", messages, 1, Integer.MAX_VALUE);
        InetSocketAddress server = address();
        try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
            CompletableFuture.allOf(Stream.generate(
                                    () -> CompletableFuture.runAsync(() -> talk(runtime.next(), server), threads))
                            .limit(connections)
                            .toArray(CompletableFuture<?>[]::new))
                    .join();
        }
        System.out.println((long) connections * messages + " messages came back unchanged");
    }

    /** Plain blocking code: {@code join} parks only the virtual thread, while the loop does the I/O. */
    private void talk(EventLoop loop, InetSocketAddress server) {
        try (TcpStream stream = TcpStream.connectAsync(loop, server)
                        .withDeadline(PATIENCE)
                        .join();
                IoBuffer buffer = IoBuffer.allocate(256)) {
            for (int i = 0; i < messages; i++) {
                byte[] message =
                        ("message " + i + " from " + stream.localAddress() + "\n").getBytes(StandardCharsets.UTF_8);
                stream.writeAllAsync(buffer.writeBytes(message))
                        .withDeadline(PATIENCE)
                        .join();
                stream.readExactAsync(buffer, message.length)
                        .withDeadline(PATIENCE)
                        .join();
                if (!Arrays.equals(message, buffer.readBytes())) {
                    throw new IllegalStateException("message " + i + " came back changed from " + server);
                }
            }
        }
    }
}
