package dev.ringlet.tls;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpServer;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** More clients than a server has descriptors. */
class TlsDescriptorsTest {
    private static final int CLIENTS = 400;

    @ParameterizedTest
    @CsvSource({"CONSCRYPT,true", "CONSCRYPT,false", "JDK,true"})
    void allAreServedInTurnThoughTheyArriveAtOnce(TlsProvider provider, boolean onRing, @TempDir Path directory)
            throws Exception {
        Authority.Issued shown = new Authority(directory, "ca").issue("server");
        ChildJvm child = new ChildJvm()
                .under("prlimit", "--nofile=256")
                .on(onRing ? Setup.URING : Setup.NIO)
                .with("-Dringlet.loops=2", "-Dringlet.tlsProvider=" + provider);
        Future<String> server = RingTest.inBackground(
                () -> child.run(Server.class, "" + shown.chain(), "" + shown.key(), "" + directory));
        Path portFile = directory.resolve("port");
        Await.that("the server listens", () -> Files.exists(portFile) || server.isDone());
        int port = Integer.parseInt(Files.readString(portFile));
        SSLContext context = Certificates.context(null, Certificates.checkingWith(() -> {}), false);
        List<Socket> sockets = new ArrayList<>();
        for (int index = 0; index < CLIENTS; index++) {
            sockets.add(new Socket(RingTest.ANY_PORT.getAddress(), port));
        }
        Files.createFile(directory.resolve("connected"));
        List<Future<Integer>> answers = sockets.stream()
                .map(plain -> RingTest.inBackground(() -> {
                    try (Socket tls = context.getSocketFactory().createSocket(plain, "localhost", port, true)) {
                        return tls.getInputStream().read();
                    }
                }))
                .toList();
        answers.forEach(answer -> assertEquals('a', Await.get(answer)));
        assertTrue(Await.get(server).contains("0 failed, 0 timed out"), Await.get(server));
    }

    static final class Server {
        private Server() {}

        public static void main(String[] arguments) throws IOException, InterruptedException {
            TlsConfig config = TlsConfig.builder()
                    .pemKeys(Path.of(arguments[0]), Path.of(arguments[1]))
                    .handshakeTimeout(Duration.ofMinutes(1))
                    .build();
            Path directory = Path.of(arguments[2]);
            var served = new CountDownLatch(CLIENTS);
            try (RingRuntime runtime = RingRuntime.builder().build()) {
                TcpServer server = TcpServer.startAsync(
                                runtime,
                                RingTest.ANY_PORT,
                                tcp -> TlsStream.acceptAsync(tcp, config)
                                        .thenCompose(tls -> tls.writeAllAsync(IoBuffer.copyOf("a"))
                                                .thenAccept(
                                                        sent -> sent.buffer().close())
                                                .thenCompose(_ -> tls.awaitReadableAsync())
                                                .handle((_, _) -> tls)
                                                .thenCompose(TlsStream::closeAsync))
                                        .whenComplete((_, _) -> served.countDown()))
                        .join();
                // The loops are held until all have connected, so the sockets take every descriptor first.
                var held = new CountDownLatch(2);
                runtime.loops()
                        .forEach(loop -> loop.execute(() -> {
                            held.countDown();
                            Await.that("all have connected", () -> Files.exists(directory.resolve("connected")));
                        }));
                held.await();
                Path written = Files.writeString(
                        directory.resolve("new"), "" + server.localAddress().getPort());
                Files.move(written, directory.resolve("port"));
                assertTrue(served.await(100, TimeUnit.SECONDS));
            }
            System.out.println(TlsStream.snapshot());
        }
    }
}
