package dev.ringlet.tls;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.ringlet.io.RentAdapters;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentWriter;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Certificates;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Future;
import javax.net.ssl.SSLContext;

/** Blocking shorthands for tests. */
final class Streams {
    private Streams() {}

    /** Settings whose timeouts a loaded machine does not reach. */
    static TlsConfig.Builder patient(SSLContext context) {
        return TlsConfig.builder(context)
                .handshakeTimeout(Duration.ofMinutes(1))
                .closeTimeout(Duration.ofMinutes(1));
    }

    /** The providers word their errors differently. */
    static String wording(String jdk, String conscrypt) {
        return Certificates.onConscrypt() ? conscrypt : jdk;
    }

    static void assumeRekeyIsPossible(String protocol) {
        assumeFalse(Certificates.onConscrypt() && protocol.equals("TLSv1.2"), "Conscrypt does not renegotiate");
    }

    static void send(RentWriter writer, String text) throws IOException {
        RentAdapters.outputStream(writer).write(text.getBytes(UTF_8));
    }

    static String receive(RentReader reader, int byteCount) throws IOException {
        return new String(RentAdapters.inputStream(reader).readNBytes(byteCount), UTF_8);
    }

    static byte[] receiveAll(RentReader reader) throws IOException {
        return RentAdapters.inputStream(reader).readAllBytes();
    }

    static <E extends Throwable> E assertFails(Class<E> type, String reason, Future<?> future) {
        E failure = Await.failure(type, future);
        assertTrue(failure.toString().contains(reason), failure::toString);
        return failure;
    }
}
