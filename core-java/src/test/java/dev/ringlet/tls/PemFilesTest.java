package dev.ringlet.tls;

import static dev.ringlet.testing.Authority.LOCAL;
import static dev.ringlet.testing.Authority.openssl;
import static dev.ringlet.testing.Await.assertMentions;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Logs;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** PEM files as tools write them and people edit them. */
class PemFilesTest {
    private static final String PASSWORD = "pässword";

    private static Path folder;
    private static Authority authority;

    @BeforeAll
    static void issue(@TempDir Path directory) throws IOException {
        authority = new Authority(directory, "ca");
        folder = authority.root().getParent();
        Authority sub = authority.below(1, 0);
        sub.issue("ec");
        sub.issue("ec2");
        sub.issue("rsa", Authority.RSA, LOCAL);
        sub.issue("rsa2", Authority.RSA, LOCAL);
        sub.issue("p384", "ec -pkeyopt ec_paramgen_curve:P-384", LOCAL);
        sub.issue("ed", "ed25519", LOCAL);
        Files.writeString(folder.resolve("password"), PASSWORD);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            rsa  | PRIVATE KEY           | pkey
            rsa  | RSA PRIVATE KEY       | rsa -traditional -text
            ec   | EC PRIVATE KEY        | ec -text
            ec   | EC PRIVATE KEY        | ec -no_public
            p384 | EC PRIVATE KEY        | ec -conv_form compressed
            ed   | PRIVATE KEY           | pkey -text
            rsa  | ENCRYPTED PRIVATE KEY | pkcs8 -topk8
            ed   | ENCRYPTED PRIVATE KEY | pkey -aes128
            ec   | ENCRYPTED PRIVATE KEY | pkey -des3
            ec   | ENCRYPTED PRIVATE KEY | pkcs8 -topk8 -v2 aes192 -v2prf hmacWithSHA512
            ec   | ENCRYPTED PRIVATE KEY | pkcs8 -topk8 -v2 aes256 -v2prf hmacWithSHA1
            ec   | ENCRYPTED PRIVATE KEY | pkcs8 -topk8 -v1 PBE-SHA1-3DES
            """)
    void everyFormOfKeyIsRead(String name, String label, String command) throws IOException {
        // The JDK takes only ASCII for the schemes of PKCS #12.
        String password = command.contains("-v1") ? "password" : PASSWORD;
        Files.writeString(folder.resolve("own"), password);
        openssl(folder, command + " -passout file:own -in " + name + ".key -out form.key");
        assertTrue(text("form.key").contains("BEGIN " + label));
        for (TlsProvider provider : name.equals("ed") ? List.of(TlsProvider.JDK) : List.of(TlsProvider.values())) {
            assertServes(
                    name,
                    TlsConfig.builder()
                            .provider(provider)
                            .pemKeys(
                                    folder.resolve(name + ".pem"), folder.resolve("form.key"), password.toCharArray()));
        }
    }

    @Test
    void layoutDoesNotMatter() throws IOException {
        openssl(folder, "ecparam -name prime256v1 -out parameters");
        openssl(folder, "ec -in ec.key -out sec1.key");
        String both = text("parameters") + text("sec1.key") + text("ec.pem");
        List<UnaryOperator<String>> edits = List.of(
                all -> all,
                all -> all.replace("\n", "\r\n"),
                all -> all.replace("\n", "\r"),
                all -> "\uFEFF" + all,
                all -> all.strip(),
                all -> all.indent(4).replace("\n", " \t\n\n"),
                all -> all.replace("\n", ""),
                all -> all.replace("-----BEGIN", "Bag Attributes\n  friendlyName: Zoë\n-----\n-----BEGIN") + "end");
        for (UnaryOperator<String> edit : edits) {
            Path file = write(edit.apply(both));
            assertServes("ec", TlsConfig.builder().pemKeys(file, file));
        }
    }

    @Test
    void everyCertificateOfEveryTrustFileCounts(@TempDir Path directory) throws IOException {
        Authority other = new Authority(directory, "other");
        Authority third = new Authority(directory, "third");
        Path bundle = write("# one\n" + Files.readString(other.root()) + "# two\n" + text("ca.pem"));
        var client = TlsConfig.builder().pemTrust(bundle).pemTrust(third.root());
        for (Authority issuer : List.of(authority, other, third)) {
            new Conversation(client, issuer.issue("leaf").addTo(TlsConfig.builder())).served();
        }
    }

    @Test
    void anAuthorityThatIsCommentedOutIsNotTrusted(@TempDir Path directory) throws IOException {
        String other = Files.readString(new Authority(directory, "other").root());
        var server = TlsConfig.builder().pemKeys(folder.resolve("ec.pem"), folder.resolve("ec.key"));
        for (String comment : List.of(text("ca.pem").replaceAll("(?m)^", "# "), "#" + text("ca.pem"))) {
            new Conversation(TlsConfig.builder().pemTrust(write(comment + other)), server).assertClientRefused("PKIX");
        }
    }

    @ParameterizedTest
    @CsvSource({"ec,ec2", "rsa,rsa2", "ec,rsa", "rsa,ec", "ec,p384", "p384,ec", "ed,ec"})
    void aKeyOfAnotherCertificateIsRefused(String chain, String key) throws IOException {
        assertRefused(chain + ".pem", key + ".key", null, "does not match", chain + ".pem", key + ".key");
        openssl(folder, "pkey -traditional -in " + key + ".key -out old.key");
        assertRefused(chain + ".pem", "old.key", null, "does not match", "old.key");
    }

    @Test
    void aBadFileIsNamedWithItsFault() throws IOException {
        openssl(folder, "pkey -in ec.key -outform der -out key.der");
        openssl(folder, "pkey -in ec.key -aes256 -passout file:password -out locked.key");
        openssl(folder, "ec -in ec.key -aes256 -passout file:password -out legacy.key");
        openssl(folder, "pkcs8 -topk8 -scrypt -in ec.key -passout file:password -out scrypt.key");
        openssl(folder, "x509 -in ca.pem -addreject serverAuth -out rejected.pem");
        String key = text("ec.key");
        Map.of(
                        "missing",
                        "does not exist",
                        "key.der",
                        "is not PEM",
                        "ec.pem",
                        "holds no private key",
                        "locked.key",
                        "password is wrong",
                        "legacy.key",
                        "openssl pkcs8",
                        "scrypt.key",
                        "encryption is not supported",
                        "" + write(""),
                        "is empty",
                        "" + write(key + key),
                        "2 private keys",
                        "" + write(key.replaceFirst("\n.{8}(?=.*\n-----END)", "\n")),
                        "damaged",
                        "" + folder,
                        "not a regular file")
                .forEach((file, fault) -> assertRefused("ec.pem", file, "wrong", file, fault));
        assertRefused("ec.pem", "locked.key", null, "no password");
        assertRefused("ec.key", "ec.pem", null, "ec.key holds no certificate");
        for (String contents :
                List.of(key, Base64.getEncoder().encodeToString(key.getBytes(UTF_8)), key.replaceAll("-.*-|\n", ""))) {
            assertRefused("ec.pem", contents, null, "in place of the name of a file");
        }
        assertMentions(
                assertThrows(
                        IllegalArgumentException.class,
                        TlsConfig.builder().pemTrust(folder.resolve("rejected.pem"))::build),
                "rejected.pem",
                "trust settings");
    }

    @Test
    void anExpiredCertificateIsLoggedAndAnUnusableKeyRefused() {
        openssl(folder, "x509 -in ec.pem -key ec.key -days -1 -out expired.pem");
        try (Logs logs = new Logs()) {
            TlsConfig.builder()
                    .pemKeys(folder.resolve("expired.pem"), folder.resolve("ec.key"))
                    .build();
            assertEquals(1, logs.matching("expired.pem expired at").size());
        }
        authority.issue("short", "rsa:512", LOCAL);
        assertRefused("short.pem", "short.key", null, "short.key", "1024 bits");
    }

    @Test
    void aChainThatEndsWithinABlockIsRefused() throws IOException {
        String chain = text("ec.pem").strip();
        int secondStart = chain.lastIndexOf("-----BEGIN");
        for (int length = 0; length < chain.length(); length++) {
            if (length != secondStart && length != secondStart - 1) {
                Files.writeString(folder.resolve("cut.pem"), chain.substring(0, length));
                assertRefused("cut.pem", "ec.key", null, "cut.pem");
            }
        }
    }

    @Test
    void randomDamageGivesAWorkingPairOrAClearError() throws IOException {
        Random random = new Random(1);
        for (int round = 0; round < 200; round++) {
            String name = round % 2 == 0 ? "rsa" : "ec";
            byte[] damaged = text(name + ".key").getBytes(UTF_8);
            damaged[random.nextInt(damaged.length)] = (byte) ('A' + random.nextInt(26));
            Path key = Files.write(folder.resolve("damaged.key"), damaged);
            var builder = TlsConfig.builder().pemKeys(folder.resolve(name + ".pem"), key);
            try {
                builder.build();
            } catch (IllegalArgumentException refused) {
                assertMentions(refused, key);
                continue;
            }
            assertServes(name, builder);
        }
    }

    private static void assertServes(String name, TlsConfig.Builder server) {
        assertEquals(
                name,
                new Conversation(OnBothProviders.config(TlsProvider.JDK, authority), server).served().serverShown);
    }

    private static void assertRefused(String chain, String key, String password, Object... parts) {
        var builder = password == null
                ? TlsConfig.builder().pemKeys(folder.resolve(chain), folder.resolve(key))
                : TlsConfig.builder().pemKeys(folder.resolve(chain), folder.resolve(key), password.toCharArray());
        var failure = assertThrows(IllegalArgumentException.class, builder::build);
        assertMentions(failure, parts);
        StringWriter trace = new StringWriter();
        failure.printStackTrace(new PrintWriter(trace));
        text("ec.key")
                .lines()
                .skip(2)
                .limit(1)
                .forEach(line -> assertFalse(trace.toString().contains(line)));
    }

    private static Path write(String text) throws IOException {
        return Files.writeString(Files.createTempFile(folder, "edited", ".pem"), text);
    }

    private static String text(String file) {
        try {
            return Files.readString(folder.resolve(file));
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }
}
