package dev.ringlet.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.Callable;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;

/** An authority and certificates that it signed, made once with the JDK's keytool. */
public final class Certificates {
    private static final char[] PASSWORD = "password".toCharArray();
    private static final KeyStore STORE = generate();

    private Certificates() {}

    /** Has a certificate for localhost and 127.0.0.1, and trusts the authority. */
    public static SSLContext server() {
        return context("server", trusting("ca"));
    }

    /** Has no certificate, and trusts the authority. */
    public static SSLContext anonymous() {
        return context(null, trusting("ca"));
    }

    /** Whether the tests are run on Conscrypt, and not on the JDK's provider. */
    public static boolean onConscrypt() {
        return "conscrypt".equals(System.getProperty("ringlet.tlsProvider"));
    }

    /** The aliases are ca, server, expired and client. */
    public static SSLContext context(String alias, TrustManager trust) {
        return context(alias, trust, onConscrypt());
    }

    /** A context for a peer, which is the JDK's whichever provider is under test. */
    public static SSLContext jdkContext(String alias) {
        return context(alias, trusting("ca"), false);
    }

    public static SSLContext context(String alias, TrustManager trust, boolean conscrypt) {
        return unchecked(() -> {
            var keys = KeyManagerFactory.getInstance("SunX509");
            keys.init(keyStore(alias), PASSWORD);
            SSLContext context =
                    conscrypt ? SSLContext.getInstance("TLS", conscrypt()) : SSLContext.getInstance("TLS", "SunJSSE");
            context.init(keys.getKeyManagers(), new TrustManager[] {conscrypt ? forConscrypt(trust) : trust}, null);
            return context;
        });
    }

    public static Provider conscrypt() {
        return unchecked(() -> (Provider) Class.forName("org.conscrypt.Conscrypt")
                .getMethod("newProvider")
                .invoke(null));
    }

    private static TrustManager forConscrypt(TrustManager trust) throws ReflectiveOperationException {
        var around = Class.forName("dev.ringlet.tls.ConscryptTrust").getDeclaredMethod("around", TrustManager.class);
        around.setAccessible(true);
        return (TrustManager) around.invoke(null, trust);
    }

    /** A store with that key, whose password is "password". */
    public static KeyStore keyStore(String alias) {
        return unchecked(() -> {
            KeyStore own = emptyStore();
            if (alias != null) {
                own.setKeyEntry(alias, STORE.getKey(alias, PASSWORD), PASSWORD, STORE.getCertificateChain(alias));
            }
            return own;
        });
    }

    public static KeyStore trustStore(String alias) {
        return unchecked(() -> {
            KeyStore anchors = emptyStore();
            anchors.setCertificateEntry(alias, STORE.getCertificate(alias));
            return anchors;
        });
    }

    public static TrustManager trusting(String alias) {
        return unchecked(() -> {
            var factory = TrustManagerFactory.getInstance("PKIX");
            factory.init(trustStore(alias));
            return factory.getTrustManagers()[0];
        });
    }

    /** Trusts everyone, after running the check. */
    public static TrustManager checkingWith(Runnable check) {
        return new X509TrustManager() {
            @Override
            public void checkClientTrusted(X509Certificate[] chain, String authType) {
                check.run();
            }

            @Override
            public void checkServerTrusted(X509Certificate[] chain, String authType) {
                check.run();
            }

            @Override
            public X509Certificate[] getAcceptedIssuers() {
                return new X509Certificate[0];
            }
        };
    }

    /** Writes the authority's certificate for other programs. */
    public static Path authorityPem(Path directory) {
        return unchecked(() -> Files.writeString(
                directory.resolve("ca.pem"),
                "-----BEGIN CERTIFICATE-----\n"
                        + Base64.getMimeEncoder(64, new byte[] {'\n'})
                                .encodeToString(STORE.getCertificate("ca").getEncoded())
                        + "\n-----END CERTIFICATE-----\n"));
    }

    private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        return store;
    }

    private static KeyStore generate() {
        return unchecked(() -> {
            Path directory = Files.createTempDirectory("ringlet-tls");
            Path file = directory.resolve("keys.jks");
            try {
                String names = "-signer ca -ext san=dns:localhost,ip:127.0.0.1";
                keytool(file, "ca", "-ext bc:c -startdate -9d -validity 30");
                keytool(file, "server", names);
                keytool(file, "expired", names + " -startdate -3d -validity 1");
                keytool(file, "client", "-signer ca");
                return KeyStore.getInstance(file.toFile(), PASSWORD);
            } finally {
                Files.deleteIfExists(file);
                Files.delete(directory);
            }
        });
    }

    private static void keytool(Path file, String alias, String options) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "keytool").toString(), "-keystore", file.toString()));
        command.addAll(List.of(("-J-XX:TieredStopAtLevel=1 -genkeypair -keyalg EC -groupname secp256r1 -storetype JKS"
                        + " -storepass password -keypass password -alias " + alias + " -dname CN=" + alias + " "
                        + options)
                .split(" ")));
        Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertEquals(0, process.waitFor(), output);
    }

    private static <T> T unchecked(Callable<T> work) {
        try {
            return work.call();
        } catch (Exception e) {
            throw new IllegalStateException(e);
        }
    }
}
