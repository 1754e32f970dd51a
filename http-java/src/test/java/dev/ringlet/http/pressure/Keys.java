package dev.ringlet.http.pressure;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import dev.ringlet.testing.Certificates;
import dev.ringlet.tls.TlsConfig;
import dev.ringlet.tls.TlsProvider;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.security.KeyStore;
import java.util.Base64;

/** The server's key and its authority. A child JVM gets those of its parent, since making them takes seconds. */
final class Keys {
    private static final String PROPERTY = "keys";
    private static final char[] PASSWORD = "password".toCharArray();

    static final KeyStore STORE = assertDoesNotThrow(() -> {
        String inherited = System.getProperty(PROPERTY);
        if (inherited == null) {
            KeyStore store = Certificates.keyStore("server");
            store.setCertificateEntry("ca", Certificates.trustStore("ca").getCertificate("ca"));
            return store;
        }
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(new ByteArrayInputStream(Base64.getDecoder().decode(inherited)), PASSWORD);
        return store;
    });

    private Keys() {}

    static String asJvmOption() {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        assertDoesNotThrow(() -> STORE.store(bytes, PASSWORD));
        return "-D" + PROPERTY + "=" + Base64.getEncoder().encodeToString(bytes.toByteArray());
    }

    static TlsConfig config(TlsProvider provider) {
        return assertDoesNotThrow(() -> TlsConfig.builder()
                .provider(provider)
                .keys(STORE, PASSWORD)
                .trust(STORE)
                .handshakeTimeout(Wire.LONG)
                .build());
    }
}
