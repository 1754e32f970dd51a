package dev.ringlet.bench.peers;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * What every server of the service benchmark serves, so that all do the same work.
 *
 * @param folder holds the key store, the static file and the database's address
 * @param upstreamPort where the {@code gateway} route finds {@code /text}
 */
@SuppressWarnings("MutablePublicArray") // Copying would be measured.
public record ServiceData(Path folder, int upstreamPort) {
    public static final String HOST = "127.0.0.1";
    public static final String TEXT = "Hello, World!";
    public static final String PASSWORD = "password";
    public static final String KEY_ALIAS = "server";
    public static final byte[] BIG = letters(64 * 1024);
    public static final byte[] FILE = letters(4 * 1024);
    public static final byte[] PIECE = letters(512);
    public static final int PIECES = 8;
    public static final byte[] JSON = IntStream.range(10, 25)
            .mapToObj(id -> "{\"id\":" + id + ",\"name\":\"item " + id + "\",\"active\":true,\"tags\":[\"ab\",\"c\"]}")
            .collect(Collectors.joining(",", "[", "]"))
            .getBytes(UTF_8);
    /** Longer than any run, so that no server closes the idle connections that are being measured. */
    public static final int IDLE_SECONDS = 3600;

    public static final int MAX_CONNECTIONS = 100_000;

    private static final ObjectMapper MAPPER = new ObjectMapper();

    /** The two ports of a server. */
    public record Ports(int plain, int tls) {}

    /** Parses the document and writes it again. */
    public static byte[] reformat(byte[] json) {
        try {
            return MAPPER.writeValueAsBytes(MAPPER.readTree(json));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public Path keyStoreFile() {
        return folder.resolve("keys.p12");
    }

    public KeyStore keyStore() throws GeneralSecurityException, IOException {
        return KeyStore.getInstance(keyStoreFile().toFile(), PASSWORD.toCharArray());
    }

    public Path staticFile() {
        return folder.resolve("static").resolve("page.txt");
    }

    /** Exists if a database is running. */
    public Path databaseUrlFile() {
        return folder.resolve("database-url");
    }

    public String upstreamUrl() {
        return "http://" + HOST + ":" + upstreamPort + "/text";
    }

    private static byte[] letters(int count) {
        byte[] bytes = new byte[count];
        for (int i = 0; i < count; i++) {
            bytes[i] = (byte) ('a' + i % 26);
        }
        return bytes;
    }
}
