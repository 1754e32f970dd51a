package dev.ringlet.tls;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpServer;
import dev.ringlet.os.Os;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.logging.Logger;
import javax.net.ssl.SSLContext;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** More clients than a server has descriptors. */
class TlsDescriptorsTest {
    private static final int CLIENTS = 400;

    @ParameterizedTest
    @CsvSource({"CONSCRYPT,true,server", "CONSCRYPT,false,server", "JDK,true,server", "CONSCRYPT,true,listener"})
    void allAreServedInTurnThoughTheyArriveAtOnce(
            TlsProvider provider, boolean onRing, String acceptor, @TempDir Path directory) throws Exception {
        Authority.Issued shown = new Authority(directory, "ca").issue("server");
        ChildJvm child = new ChildJvm()
                .under("prlimit", "--nofile=256")
                .on(onRing ? Setup.URING : Setup.NIO)
                .with("-Dringlet.loops=2", "-Dringlet.tlsProvider=" + provider);
        Future<String> server = RingTest.inBackground(
                () -> child.run(Server.class, "" + shown.chain(), "" + shown.key(), "" + directory, acceptor));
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

    @Test
    void aRenewalTakesTheFirstDescriptorThatIsFreedAndOutlastsABrokenLogger(@TempDir Path directory) throws Exception {
        Authority authority = new Authority(directory, "ca");
        authority.issue("old");
        authority.issue("new");
        new ChildJvm()
                .under("prlimit", "--nofile=256")
                .run(Renewal.class, "" + authority.root().getParent());
    }

    static final class Renewal {
        private static final Logger LOGGER = Logger.getLogger("dev.ringlet");

        private Renewal() {}

        public static void main(String[] arguments) throws IOException, InterruptedException {
            Path folder = Path.of(arguments[0]);
            Path chain = folder.resolve("old.pem");
            Path key = folder.resolve("old.key");
            TlsConfig config = TlsConfig.builder()
                    .pemKeys(chain, key)
                    .pemTrust(folder.resolve("ca.pem"))
                    .build();
            LOGGER.setFilter(_ -> {
                throw new NoClassDefFoundError("the logger needed a file");
            });
            assertEquals("old", new Conversation(config, config, "localhost").served().serverShown);
            Files.move(folder.resolve("new.pem"), chain, StandardCopyOption.REPLACE_EXISTING);
            Files.move(folder.resolve("new.key"), key, StandardCopyOption.REPLACE_EXISTING);
            // After this pause, a new connection waits for a look at the files.
            Thread.sleep(3100);
            List<FileInputStream> hogs = new ArrayList<>();
            // A runtime loads Ringlet's classes from their folder, which takes descriptors.
            RingRuntime.builder().loops(1).build().close();
            CompletableFuture<?> look;
            try {
                while (true) {
                    hogs.add(new FileInputStream(chain.toFile()));
                }
            } catch (FileNotFoundException noneFree) {
                look = config.setup.contexts.refresh();
            }
            Thread.sleep(200);
            for (FileInputStream hog : hogs) {
                hog.close();
            }
            look.join();
            assertEquals("new", new Conversation(config, config, "localhost").served().serverShown);
        }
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
                TcpServer.Handler handler = tcp -> TlsStream.acceptAsync(tcp, config)
                        .thenCompose(tls -> tls.writeAllAsync(IoBuffer.copyOf("a"))
                                .thenAccept(sent -> sent.buffer().close())
                                .thenCompose(_ -> tls.awaitReadableAsync())
                                .handle((_, _) -> tls)
                                .thenCompose(TlsStream::closeAsync))
                        .whenComplete((_, _) -> served.countDown());
                // A server leaves descriptors for what its handlers open, where it can count them.
                boolean leavesSome = arguments[3].equals("server") && Os.freeDescriptors() < Integer.MAX_VALUE;
                var fewestFree = new AtomicInteger(Integer.MAX_VALUE);
                int port = arguments[3].equals("server")
                        ? TcpServer.startAsync(runtime, RingTest.ANY_PORT, tcp -> {
                                    fewestFree.accumulateAndGet(Os.freeDescriptors(), Math::min);
                                    return handler.handle(tcp);
                                })
                                .join()
                                .localAddress()
                                .getPort()
                        : listen(runtime, handler);
                // The loops are held until all have connected, so the sockets could take every descriptor first.
                var held = new CountDownLatch(2);
                runtime.loops()
                        .forEach(loop -> loop.execute(() -> {
                            held.countDown();
                            Await.that("all have connected", () -> Files.exists(directory.resolve("connected")));
                        }));
                held.await();
                Path written = Files.writeString(directory.resolve("new"), "" + port);
                Files.move(written, directory.resolve("port"));
                assertTrue(served.await(100, TimeUnit.SECONDS));
                assertTrue(!leavesSome || fewestFree.get() >= 10, "free: " + fewestFree);
            }
            System.out.println(TlsStream.snapshot());
        }

        private static int listen(RingRuntime runtime, TcpServer.Handler handler) {
            TcpListener listener =
                    TcpListener.bindAsync(runtime.next(), RingTest.ANY_PORT).join();
            accept(listener, handler);
            return listener.localAddress().getPort();
        }

        private static void accept(TcpListener listener, TcpServer.Handler handler) {
            listener.submitAccept((tcp, _) -> {
                try {
                    if (tcp != null) {
                        var _ = handler.handle(tcp);
                        accept(listener, handler);
                    } else if (listener.isOpen()) {
                        var _ = listener.loop().schedule(() -> accept(listener, handler), 50, TimeUnit.MILLISECONDS);
                    }
                } catch (Exception e) {
                    throw new AssertionError(e);
                }
            });
        }
    }
}
