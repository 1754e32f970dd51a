package dev.ringlet.differential;

import java.nio.file.attribute.PosixFilePermission;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;

/** The random choices of one run. */
final class Dice {
    private final SplittableRandom random;

    Dice(long seed) {
        random = new SplittableRandom(seed);
    }

    int below(int bound) {
        return random.nextInt(bound);
    }

    boolean oneIn(int odds) {
        return below(odds) == 0;
    }

    <T> T among(List<T> choices) {
        return choices.get(below(choices.size()));
    }

    /** Mostly a small size, and often one at which the code changes its course. */
    int size(int max) {
        int size = switch (below(20)) {
            case 0 -> 0;
            case 1, 2, 3 -> among(List.of(512, 4096, 8192, 65_536)) - 1 + below(3);
            case 4, 5 -> below(100_000);
            case 6 -> oneIn(2) ? (1 << 20) - 1 + below(3) : below(max + 1);
            default -> 1 + below(300);
        };
        return Math.min(size, max);
    }

    byte[] bytes(int length) {
        byte[] bytes = new byte[length];
        random.nextBytes(bytes);
        return bytes;
    }

    /** Cuts a length into pieces that are multiples of {@code unit}, apart from the last. Some may be empty. */
    List<Integer> cut(int length, int pieceCount, int unit) {
        List<Integer> pieces = new ArrayList<>();
        int left = length;
        for (int i = pieceCount; i > 1; i--) {
            pieces.add(below(Math.min(left, 2 * left / i + 1) / unit + 1) * unit);
            left -= pieces.getLast();
        }
        pieces.add(left);
        return pieces;
    }

    /** As {@link #cut(int, int, int)}, for the bytes themselves. */
    List<byte[]> cut(byte[] bytes, int pieceCount, int unit) {
        List<byte[]> pieces = new ArrayList<>();
        int from = 0;
        for (int length : cut(bytes.length, pieceCount, unit)) {
            pieces.add(Arrays.copyOfRange(bytes, from, from + length));
            from += length;
        }
        return pieces;
    }

    Set<PosixFilePermission> permissions() {
        Set<PosixFilePermission> permissions = EnumSet.allOf(PosixFilePermission.class);
        permissions.removeIf(_ -> oneIn(3));
        return permissions;
    }
}
