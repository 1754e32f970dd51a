package dev.ringlet.examples;

import dev.ringlet.examples.support.Child;
import dev.ringlet.examples.support.ExampleTest;
import java.io.IOException;
import java.net.ServerSocket;
import org.junit.jupiter.api.Test;

final class EchoClientTest extends ExampleTest {
    @Test
    void noticesAChangedMessage() throws IOException {
        ServerSocket liar = listen();
        Child client = start(EchoClient.class, "--port=" + liar.getLocalPort(), "--connections=1");
        closeLater(liar.accept()).getOutputStream().write(new byte[256]);
        client.awaitError(1, "message 0 came back changed");
    }
}
