package dev.ringlet.tls.pem;

import java.io.ByteArrayOutputStream;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/**
 * One ASN.1 value in DER, for the few structures that the JDK has no public decoder for. Damaged input throws a {@link
 * RuntimeException}.
 */
final class Der {
    static final int INTEGER = 0x02;
    static final int OCTET_STRING = 0x04;
    static final int SEQUENCE = 0x30;

    private static final int LONG_FORM = 0x80;

    final int tag;
    final byte[] content;

    Der(int tag, byte[] content) {
        this.tag = tag;
        this.content = content;
    }

    static Der parse(byte[] encoded) {
        return next(ByteBuffer.wrap(encoded));
    }

    static Der sequenceOf(Der... parts) {
        ByteArrayOutputStream content = new ByteArrayOutputStream();
        for (Der part : parts) {
            content.writeBytes(part.encoded());
        }
        return new Der(SEQUENCE, content.toByteArray());
    }

    private static Der next(ByteBuffer input) {
        int tag = Byte.toUnsignedInt(input.get());
        int length = Byte.toUnsignedInt(input.get());
        if (length >= LONG_FORM) {
            length = new BigInteger(1, take(input, length - LONG_FORM)).intValueExact();
        }
        return new Der(tag, take(input, length));
    }

    private static byte[] take(ByteBuffer input, int length) {
        if (length > input.remaining()) {
            throw new IndexOutOfBoundsException("a value is longer than its container");
        }
        byte[] bytes = new byte[length];
        input.get(bytes);
        return bytes;
    }

    /** The members of a sequence. */
    List<Der> parts() {
        List<Der> parts = new ArrayList<>();
        for (ByteBuffer input = ByteBuffer.wrap(content); input.hasRemaining(); ) {
            parts.add(next(input));
        }
        return parts;
    }

    Der part(int index) {
        return parts().get(index);
    }

    /** Of an AlgorithmIdentifier: the bytes of its object identifier, in hex. */
    String algorithm() {
        return HexFormat.of().formatHex(part(0).content);
    }

    byte[] encoded() {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        output.write(tag);
        if (content.length < LONG_FORM) {
            output.write(content.length);
        } else {
            int lengthBytes = Integer.BYTES - Integer.numberOfLeadingZeros(content.length) / Byte.SIZE;
            output.write(LONG_FORM | lengthBytes);
            for (int index = lengthBytes - 1; index >= 0; index--) {
                output.write(content.length >>> (index * Byte.SIZE));
            }
        }
        output.writeBytes(content);
        return output.toByteArray();
    }
}
