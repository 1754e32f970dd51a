package dev.ringlet.examples;

import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.examples.support.EchoContract;
import java.io.IOException;
import org.junit.jupiter.api.Test;

final class JavaEchoTest extends EchoContract {
    JavaEchoTest() {
        super(JavaEcho.class);
    }

    @Test
    void servesTheClientOnVirtualThreads() throws IOException {
        String port = "--port=" + serve(JavaEcho.class).address().getPort();
        String output = start(EchoClient.class, port, "--messages=10").awaitExit(0);
        assertTrue(output.contains("1000 messages came back unchanged"), output);
    }
}
