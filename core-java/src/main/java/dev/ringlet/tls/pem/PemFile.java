package dev.ringlet.tls.pem;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a PEM file (RFC 7468) held when it was read. Text between its blocks, and blocks of other kinds, are passed over.
 * Every failure is an {@link IllegalArgumentException} that names the file. Immutable.
 */
public final class PemFile {
    private static final int MAX_BYTES = 16 << 20;
    private static final String BEGIN = "-----BEGIN ";
    // Only indentation, a byte order mark or another block's end may come before it, so a block can be commented out.
    private static final Pattern FIRST_LINE = Pattern.compile(
            "(?m)(?:^|-----)(?:\\xef\\xbb\\xbf)?[ \\t]*+(" + BEGIN + "([A-Z0-9][A-Z0-9 -]{0,40}?)-----)");
    // PEM, PEM in Base64 as Kubernetes shows a secret, or DER in Base64.
    private static final Pattern CONTENTS = Pattern.compile("-----|LS0tLS|M[CHI][\\w+/]{58}");
    // What a write that was cut short leaves of a block's first line.
    private static final Pattern TORN_LINE = Pattern.compile("(?:\\A|\\n)(?:-{1,5}|-----B[A-Z0-9 ]*-{0,4})\\z");
    private static final String CONVERT = "; convert it with \"openssl pkcs8 -topk8 -v2 aes256\"";

    private record Block(String label, String body) {}

    private final Path path;
    private final String text;

    private PemFile(Path path, String text) {
        this.path = path;
        this.text = text;
    }

    /** Follows links, and blocks. */
    public static PemFile read(Path path) {
        if (CONTENTS.matcher(path.toString()).find() && !Files.exists(path)) {
            throw new IllegalArgumentException("it seems that the contents were given in place of the name of a file");
        }
        try {
            BasicFileAttributes attributes = Files.readAttributes(path, BasicFileAttributes.class);
            if (!attributes.isRegularFile() || attributes.size() > MAX_BYTES) {
                throw new IllegalArgumentException(path + " is not a regular file of at most 16 MiB");
            }
            return new PemFile(path, Files.readString(path, ISO_8859_1));
        } catch (NoSuchFileException e) {
            throw new IllegalArgumentException(path + " does not exist", e);
        } catch (AccessDeniedException e) {
            throw new IllegalArgumentException(path + " cannot be read: permission denied", e);
        } catch (IOException e) {
            throw new IllegalArgumentException(path + " cannot be read: " + e.getMessage(), e);
        }
    }

    /** Returns the certificates in their order, at least one. */
    public List<X509Certificate> certificates() {
        List<X509Certificate> certificates = new ArrayList<>();
        for (Block block : blocksOf("CERTIFICATE")) {
            String which = "certificate " + (certificates.size() + 1);
            byte[] encoded = decode(block, which);
            ByteArrayInputStream input = new ByteArrayInputStream(encoded);
            try {
                certificates.add((X509Certificate)
                        CertificateFactory.getInstance("X.509").generateCertificate(input));
            } catch (CertificateException e) {
                throw problem("cannot be used: " + which + " is malformed (" + e.getMessage() + ")");
            }
            // OpenSSL appends the uses for which it is trusted or rejected. Ignoring them could trust a rejected one.
            if (input.available() > 0) {
                throw problem("cannot be used: " + which + " carries OpenSSL's trust settings; remove them with"
                        + " \"openssl x509\"");
            }
        }
        if (certificates.isEmpty()) {
            throw problem("holds no certificate");
        }
        return List.copyOf(certificates);
    }

    /** Returns the one private key, or null if it is not of the same type as {@code expected}. */
    public @Nullable PrivateKey privateKey(PublicKey expected, char @Nullable [] password) {
        List<Block> keys = blocksOf("PRIVATE KEY");
        if (keys.size() != 1) {
            throw problem(keys.isEmpty() ? "holds no private key" : "holds " + keys.size() + " private keys, not one");
        }
        byte[] encoded = toPkcs8(keys.getFirst(), expected, password);
        try {
            return KeyFactory.getInstance(expected.getAlgorithm()).generatePrivate(new PKCS8EncodedKeySpec(encoded));
        } catch (GeneralSecurityException | RuntimeException e) {
            return null;
        }
    }

    private byte[] toPkcs8(Block block, PublicKey expected, char @Nullable [] password) {
        if (block.body().contains("Proc-Type:")) {
            throw problem("holds a key in OpenSSL's old encrypted form" + CONVERT);
        }
        byte[] encoded = decode(block, "the private key");
        return switch (block.label()) {
            case "PRIVATE KEY" -> encoded;
            case "ENCRYPTED PRIVATE KEY" -> decrypt(encoded, password);
            // PKCS #8 is a PKCS #1 or SEC 1 key behind the name of its algorithm, which the public key has too.
            case "RSA PRIVATE KEY", "RSA-PSS PRIVATE KEY", "EC PRIVATE KEY" ->
                Der.sequenceOf(
                                new Der(Der.INTEGER, new byte[1]),
                                Der.parse(expected.getEncoded()).part(0),
                                new Der(Der.OCTET_STRING, encoded))
                        .encoded();
            default -> throw problem("holds a key of the form " + block.label() + ", not PKCS #8, PKCS #1 or SEC 1");
        };
    }

    private byte[] decrypt(byte[] encoded, char @Nullable [] password) {
        if (password == null) {
            throw problem("holds an encrypted key, but no password was given");
        }
        try {
            return EncryptedKeys.decrypt(encoded, password);
        } catch (NoSuchAlgorithmException e) {
            throw problem("holds a key whose encryption is not supported" + CONVERT);
        } catch (GeneralSecurityException | IOException | RuntimeException e) {
            throw problem("cannot be decrypted: the password is wrong, or the key is damaged");
        }
    }

    private byte[] decode(Block block, String what) {
        try {
            byte[] encoded = Base64.getDecoder().decode(block.body().replaceAll("\\s", ""));
            if (encoded[0] != Der.SEQUENCE || Der.parse(encoded).parts().isEmpty()) {
                throw new IllegalArgumentException();
            }
            return encoded;
        } catch (RuntimeException e) {
            throw problem("cannot be used: " + what + " is damaged");
        }
    }

    private List<Block> blocksOf(String kind) {
        List<Block> blocks = new ArrayList<>();
        Matcher first = FIRST_LINE.matcher(text);
        for (int from = 0; first.find(from); ) {
            String label = first.group(2);
            from = text.indexOf("-----END " + label + "-----", first.end());
            if (from < 0 || text.lastIndexOf(BEGIN, from) != first.start(1)) {
                throw problem("is cut short: a block " + label + " has no END line");
            }
            blocks.add(new Block(label, text.substring(first.end(), from)));
        }
        if (TORN_LINE.matcher(text).find()) {
            throw problem("is cut short within a BEGIN line");
        }
        if (blocks.isEmpty()) {
            throw problem(text.isBlank() ? "is empty" : "is not PEM: it has no line that starts with " + BEGIN.strip());
        }
        return blocks.stream().filter(block -> block.label().endsWith(kind)).toList();
    }

    private IllegalArgumentException problem(String what) {
        return new IllegalArgumentException(path + " " + what);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof PemFile file && path.equals(file.path) && text.equals(file.text);
    }

    @Override
    public int hashCode() {
        return path.hashCode();
    }

    @Override
    public String toString() {
        return path.toString();
    }
}
