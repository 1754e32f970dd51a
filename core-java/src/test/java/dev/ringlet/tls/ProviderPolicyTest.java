package dev.ringlet.tls;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.DriverKind;
import dev.ringlet.RingRuntime;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.ChildJvm;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Security;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The JVM's policies, each in a JVM of its own, and how the provider is chosen. */
class ProviderPolicyTest {
    private static final String DISABLED = "jdk.tls.disabledAlgorithms=";

    @TempDir
    static Path directory;

    @BeforeAll
    static void issue() {
        Authority authority = new Authority(directory, "ca");
        authority.issue("ec");
        authority.issue("rsa", Authority.RSA, Authority.LOCAL);
        authority.below(2, 0).issue("three");
    }

    /** The options are those of an openssl that the policy lets in, and of one that it must not. */
    @ParameterizedTest(name = "{0} as {1}")
    @CsvSource(delimiter = '|', textBlock = """
            jdk.tls.server.protocols=TLSv1.3 | server | -tls1_3 | -tls1_2
            jdk.tls.client.protocols=TLSv1.2 | client | -tls1_2 | -tls1_3
            jdk.tls.disabledAlgorithms=TLSv1.2 | server client | -tls1_3 | -tls1_2
            jdk.tls.disabledAlgorithms=TLSv1.3,AES_128_GCM | server client | -cipher AES256 | -cipher AES128+AESGCM
            jdk.tls.disabledAlgorithms=x25519 | server client | -groups P-256 | -groups X25519 -tls1_3
            jdk.tls.disabledAlgorithms=RSA keySize < 3072 | client | -tls1_3 | -cert ca/rsa.pem -key ca/rsa.key
            jdk.tls.namedGroups=secp384r1 | server client | -groups P-384 | -groups X25519:P-256
            jdk.tls.server.cipherSuites=TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384 | server | -tls1_2 | -tls1_3
            jdk.tls.maxCertificateChainLength=2 | server client | -tls1_3 | -cert ca/three.pem -cert_chain ca/three.pem -key ca/three.key
            """)
    void bothProvidersObey(String policy, String roles, String allowed, String forbidden) throws Exception {
        for (String line : run(policy, roles, allowed, forbidden)) {
            assertTrue(line.endsWith(": true false"), line);
        }
    }

    @ParameterizedTest(name = "{0}")
    @CsvSource(delimiter = '|', textBlock = """
            jdk.tls.disabledAlgorithms=ChaCha20-Poly1305 | TLS_CHACHA20_POLY1305_SHA256 | -ciphersuites TLS_CHACHA20_POLY1305_SHA256 -tls1_3
            jdk.tls.server.SignatureSchemes=ecdsa_secp256r1_sha256 | signature scheme | -cert ca/rsa.pem -key ca/rsa.key
            jdk.tls.server.disableExtensions=key_share | jdk.tls.server.disableExtensions | -tls1_3
            """)
    void whatConscryptCannotObeyFailsTheBuild(String policy, String cause, String forbidden) throws Exception {
        List<String> lines = run(policy, "server", "-tls1_2", forbidden);
        assertEquals("JDK server: true false", lines.getFirst());
        assertTrue(lines.getLast().matches("CONSCRYPT server: Conscrypt cannot honour .*" + cause + ".*"), "" + lines);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ''           | 99 | sun.security.ssl.
            ' Auto '     | 99 | sun.security.ssl.
            ' Conscrypt' | 99 | org.conscrypt.
            boring       | 99 | must be auto, jdk or conscrypt
            ''           | 1  | org.conscrypt.
            JDK          | 1  | cannot work while Conscrypt is installed ahead
            """)
    void conscryptIsUsedOnlyWhenAskedFor(String property, String position, String expected) throws Exception {
        String printed =
                new ChildJvm().with("-Dringlet.tlsProvider=" + property).run(Choice.class, "" + directory, position);
        assertTrue(printed.contains(expected), printed);
    }

    @Test
    void aContextKeepsItsProvider() {
        var builder = TlsConfig.builder(Certificates.anonymous());
        assertThrows(IllegalStateException.class, () -> builder.provider(TlsProvider.JDK));
    }

    private static List<String> run(String policy, String roles, String allowed, String forbidden) throws Exception {
        String option = policy.startsWith(DISABLED)
                ? "-Djava.security.properties="
                        + Files.writeString(Files.createTempFile(directory, "java", ".security"), policy)
                : "-D" + policy;
        List<String> lines = new ChildJvm()
                .with(option)
                .run(Trial.class, "" + directory, roles, allowed, forbidden)
                .lines()
                .filter(line -> line.startsWith("JDK ") || line.startsWith("CONSCRYPT "))
                .toList();
        assertEquals(2 * roles.split(" ").length, lines.size());
        return lines;
    }

    private static TlsConfig.Builder config(Path folder) {
        return TlsConfig.builder()
                .pemKeys(folder.resolve("ca/ec.pem"), folder.resolve("ca/ec.key"))
                .pemTrust(folder.resolve("ca/ca.pem"))
                .clientAuth(TlsConfig.ClientAuth.REQUIRED)
                .handshakeTimeout(Duration.ofMinutes(1));
    }

    static final class Trial {
        private Trial() {}

        public static void main(String[] arguments) throws IOException {
            try (var runtime =
                    RingRuntime.builder().loops(1).driver(DriverKind.NIO).build()) {
                var openssl = new OpenSsl(runtime.next(), Path.of(arguments[0]));
                for (TlsProvider provider : TlsProvider.values()) {
                    for (String role : List.of(arguments[1].split(" "))) {
                        System.out.println(provider + " " + role + ": "
                                + outcome(openssl, provider, role, arguments[2], arguments[3]));
                    }
                }
            }
        }

        private static String outcome(OpenSsl openssl, TlsProvider provider, String role, String... peers)
                throws IOException {
            StringBuilder outcome = new StringBuilder();
            for (String peer : peers) {
                TlsConfig config;
                try {
                    config = config(openssl.directory()).provider(provider).build();
                } catch (IllegalArgumentException refused) {
                    return refused.getMessage();
                }
                String options = "-cert ca/ec.pem -key ca/ec.key " + peer;
                outcome.append(' ')
                        .append(
                                role.equals("server")
                                        ? openssl.isServedAsClient(config, options)
                                        : openssl.servesClient(config, options));
            }
            return outcome.toString().strip();
        }
    }

    static final class Choice {
        private Choice() {}

        public static void main(String[] arguments) {
            Security.insertProviderAt(Certificates.conscrypt(), Integer.parseInt(arguments[1]));
            try {
                TlsConfig.Builder config = config(Path.of(arguments[0]));
                System.out.println(new Conversation(config, config)
                        .served()
                        .client
                        .session()
                        .getClass());
            } catch (IllegalArgumentException | IllegalStateException e) {
                System.out.println(e.getMessage());
            }
        }
    }
}
