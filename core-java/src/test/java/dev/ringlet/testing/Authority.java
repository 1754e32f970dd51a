package dev.ringlet.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assumptions.abort;

import dev.ringlet.tls.TlsConfig;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/** A certificate authority in PEM files, made with openssl. A test that needs one is skipped where that is missing. */
public final class Authority {
    public static final String P256 = "ec -pkeyopt ec_paramgen_curve:P-256";
    public static final String RSA = "rsa:2048";
    public static final String LOCAL = "DNS:localhost,IP:127.0.0.1";

    /** A key, and its certificate followed by those of the intermediate authorities. */
    public record Issued(Path chain, Path key) {
        public TlsConfig.Builder addTo(TlsConfig.Builder builder) {
            return builder.pemKeys(chain, key);
        }
    }

    private final Path directory;
    private final Issued own;
    private final Path root;

    /** Makes a root in a folder of its own. */
    public Authority(Path parent, String name) {
        directory = parent.resolve(name);
        try {
            Files.createDirectories(directory);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        own = make(name, P256, "-addext basicConstraints=critical,CA:true");
        root = own.chain();
    }

    private Authority(Authority parent, Issued own) {
        directory = parent.directory;
        root = parent.root;
        this.own = own;
    }

    /** The root's certificate. */
    public Path root() {
        return root;
    }

    /** Returns the last of a line of intermediate authorities, each of whose certificates is padded. */
    public Authority below(int depth, int paddingBytes) {
        Authority last = this;
        for (int level = 0; level < depth; level++) {
            String options = "-addext basicConstraints=critical,CA:true" + padding(paddingBytes);
            last = new Authority(last, last.sign("sub-%d-%d-%d".formatted(depth, paddingBytes, level), P256, options));
        }
        return last;
    }

    /** Issues a P-256 certificate for localhost and 127.0.0.1. */
    public Issued issue(String name) {
        return issue(name, P256, LOCAL);
    }

    /** The key is an argument of openssl's -newkey, and the names are as in subjectAltName, or empty. */
    public Issued issue(String name, String key, String names) {
        return sign(name, key, names.isEmpty() ? "" : "-addext subjectAltName=" + names);
    }

    /** Issues a certificate with any options of "openssl req". */
    public Issued sign(String name, String key, String options) {
        Issued issued = make(name, key, "-CA %s -CAkey %s %s".formatted(own.chain(), own.key(), options));
        if (!own.chain().equals(root)) {
            try {
                Files.write(issued.chain(), Files.readAllBytes(own.chain()), StandardOpenOption.APPEND);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
        return issued;
    }

    private Issued make(String name, String key, String options) {
        openssl(
                directory,
                "req -config /dev/null -x509 -days 9 -nodes -subj /CN=%s -newkey %s -keyout %1$s.key -out %1$s.pem %s"
                        .formatted(name, key, options));
        return new Issued(directory.resolve(name + ".pem"), directory.resolve(name + ".key"));
    }

    // Random, since the JDK compresses its session tickets.
    private static String padding(int byteCount) {
        byte[] bytes = new byte[byteCount];
        new SecureRandom().nextBytes(bytes);
        return byteCount == 0
                ? ""
                : " -addext 2.25.1=ASN1:FORMAT:HEX,OCTETSTRING:"
                        + HexFormat.of().formatHex(bytes);
    }

    /** Runs openssl to its end. */
    public static void openssl(Path directory, String arguments) {
        Process process = start(directory, "openssl " + arguments);
        try {
            process.getOutputStream().close();
            String output = new String(process.getInputStream().readAllBytes(), UTF_8);
            assertEquals(0, process.waitFor(), output);
        } catch (IOException | InterruptedException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Starts a program whose errors go to its output, or skips the test if it is missing. */
    public static Process start(Path directory, String words) {
        List<String> command = new ArrayList<>(List.of(words.strip().split(" +")));
        try {
            return new ProcessBuilder(command)
                    .directory(directory.toFile())
                    .redirectErrorStream(true)
                    .start();
        } catch (IOException e) {
            return abort(e.getMessage());
        }
    }
}
