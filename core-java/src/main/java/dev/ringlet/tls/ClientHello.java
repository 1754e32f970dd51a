package dev.ringlet.tls;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** What a client offers (RFC 8446, 4.1.2). The sets hold the codes of the wire. Nothing changes it once it is parsed. */
final class ClientHello {
    static final int TLS_12 = 0x0303;
    static final int TLS_13 = 0x0304;

    private static final int RANDOM_BYTES = 32;
    private static final int SERVER_NAME = 0;
    private static final int SUPPORTED_GROUPS = 10;
    private static final int SIGNATURE_ALGORITHMS = 13;
    private static final int ALPN = 16;
    private static final int SUPPORTED_VERSIONS = 43;

    final Set<Integer> versions = new HashSet<>();
    final Set<Integer> cipherSuites = new HashSet<>();
    final Set<Integer> groups = new HashSet<>();
    final Set<Integer> signatureSchemes = new HashSet<>();
    final List<String> serverNames = new ArrayList<>();
    final List<String> applicationProtocols = new ArrayList<>();

    /** Parses the body of the message. A malformed one throws a {@link RuntimeException}. */
    ClientHello(ByteBuffer body) {
        versions.add((int) body.getChar());
        body.position(body.position() + RANDOM_BYTES);
        var _ = shortVector(body); // The session's id.
        addCodes(vector(body), cipherSuites);
        var _ = shortVector(body); // The methods of compression.
        for (ByteBuffer extensions = body.hasRemaining() ? vector(body) : body; extensions.hasRemaining(); ) {
            addExtension(extensions.getChar(), vector(extensions));
        }
    }

    private void addExtension(int type, ByteBuffer data) {
        switch (type) {
            case SERVER_NAME -> serverNames.add(text(vector(vector(data).position(1))));
            case SUPPORTED_GROUPS -> addCodes(vector(data), groups);
            case SIGNATURE_ALGORITHMS -> addCodes(vector(data), signatureSchemes);
            case ALPN -> {
                for (ByteBuffer names = vector(data); names.hasRemaining(); ) {
                    applicationProtocols.add(text(shortVector(names)));
                }
            }
            case SUPPORTED_VERSIONS -> {
                versions.clear();
                addCodes(shortVector(data), versions);
            }
            default -> {}
        }
    }

    private static void addCodes(ByteBuffer codes, Set<Integer> set) {
        while (codes.hasRemaining()) {
            set.add((int) codes.getChar());
        }
    }

    private static String text(ByteBuffer bytes) {
        return ISO_8859_1.decode(bytes).toString();
    }

    private static ByteBuffer vector(ByteBuffer input) {
        return take(input, input.getChar());
    }

    /** Takes a vector whose length is one byte. */
    static ByteBuffer shortVector(ByteBuffer input) {
        return take(input, Byte.toUnsignedInt(input.get()));
    }

    private static ByteBuffer take(ByteBuffer input, int length) {
        ByteBuffer taken = input.slice(input.position(), length);
        input.position(input.position() + length);
        return taken;
    }
}
