package dev.ringlet.examples.support;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

/** What every TCP echo server does. */
public abstract class EchoContract extends ExampleTest {
    private final Class<?> main;

    protected EchoContract(Class<?> main) {
        this.main = main;
    }

    @Test
    public void echoesEveryByteAfterAnotherClientsResetAndKeepsItsPortToItself() throws IOException {
        InetSocketAddress address = serve(main).address();
        assertTrue(address.getAddress().isLoopbackAddress());
        Child second = start(main, "--port", "" + address.getPort());
        try (Socket rude = dial(address)) {
            rude.getOutputStream().write(1);
            rude.setSoLinger(true, 0);
        }
        Socket client = dial(address);
        Future<?> sending = RingTest.inBackground(() -> {
            Bytes.writeAll(client.getOutputStream(), 8 << 20, 100_000, false);
            client.shutdownOutput();
            return null;
        });
        assertEquals(8 << 20, Bytes.checkAll(client.getInputStream()));
        Await.get(sending);
        second.awaitError(1, "already in use", "" + address.getPort());
    }

    @Test
    public void echoesForSocatAndStopsOnSigint() throws IOException {
        Child server = serve(main);
        Child socat = tool(
                "socat", "-t", "60", "-", "TCP:127.0.0.1:" + server.address().getPort());
        assertEquals("grüß dich\n", socat.feed("grüß dich\n").awaitExit(0));
        // A shell's background job hands an ignored SIGINT down to its children, and a JVM keeps to that.
        tool("kill", ignoresSigint(server) ? "-TERM" : "-INT", "" + server.pid())
                .awaitExit(0);
        server.awaitExit(0);
    }

    @Test
    public void sigtermLetsARunningHandlerFinish() throws IOException {
        Child server = serve(main);
        Socket client = dial(server.address());
        roundTrip(client, 1);
        server.terminate();
        Await.that("the server refuses new clients", () -> refuses(server.address()));
        roundTrip(client, 2);
        client.shutdownOutput();
        assertEquals(-1, client.getInputStream().read());
        server.awaitCleanStop();
    }

    private static void roundTrip(Socket client, int value) throws IOException {
        client.getOutputStream().write(value);
        assertEquals(value, client.getInputStream().read());
    }

    private static boolean refuses(InetSocketAddress address) {
        try (Socket _ = new Socket(address.getAddress(), address.getPort())) {
            return false;
        } catch (IOException e) {
            return e instanceof ConnectException;
        }
    }

    private static boolean ignoresSigint(Child child) throws IOException {
        Path status = Path.of("/proc/" + child.pid() + "/status");
        return !Files.exists(status)
                || Files.readAllLines(status).stream().anyMatch(line -> line.matches("SigIgn:.*[2367abef]"));
    }
}
