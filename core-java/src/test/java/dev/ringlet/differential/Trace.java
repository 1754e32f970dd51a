package dev.ringlet.differential;

import static org.junit.jupiter.api.Assertions.fail;

import java.util.List;
import java.util.zip.CRC32C;

/** The calls of one run with their outcomes, a line each. */
record Trace(List<String> lines) {
    /** Starts the line of a program that could not go on. That is a failure even if both sides have it. */
    static final String BROKE_OFF = "the program broke off: ";

    static String digest(byte[] bytes) {
        CRC32C sum = new CRC32C();
        sum.update(bytes);
        return bytes.length + " bytes #" + Long.toHexString(sum.getValue());
    }

    /** Fails with the seed and the program up to the first line in which Ringlet's trace differs from this, the JDK's. */
    void assertSameAs(Trace ringlet, Object side, long seed) {
        for (int i = 0; i < Math.max(lines.size(), ringlet.lines.size()); i++) {
            if (!line(i).equals(ringlet.line(i)) || line(i).startsWith(BROKE_OFF)) {
                fail("%s differs from the JDK; rerun with -D%s=%d%n    JDK: %s%nRinglet: %s%nafter:%n%s"
                        .formatted(
                                side,
                                Seeds.ONE,
                                seed,
                                line(i),
                                ringlet.line(i),
                                String.join("\n", lines.subList(0, i))));
            }
        }
    }

    private String line(int index) {
        return index < lines.size() ? lines.get(index) : "the end";
    }
}
