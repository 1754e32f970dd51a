package dev.ringlet.differential;

import dev.ringlet.testing.Bytes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Opens with one share of the combinations of options. {@link #SEED_COUNT} seeds in a row try them all. */
record OpenProgram(Path tree) implements Program {
    static final int SEED_COUNT = 32;

    private static final List<String> NAMES =
            List.of("file", "file", "file", "new", "new", "new", "link", "dangling", "dir", "loop", "file/below");

    @Override
    public void execute(Run run) throws IOException {
        for (int number = Math.floorMod(run.seed, SEED_COUNT); number < Opening.COMBINATIONS; number += SEED_COUNT) {
            Opening.of(tree.resolve(run.dice.among(NAMES)), Opening.combination(number), run.dice)
                    .attempt(run);
            Path file = tree.resolve("file");
            Path created = tree.resolve("new");
            long size = Files.exists(file) ? Files.size(file) : -1;
            run.note("size of file: " + size + ", new is " + Sandbox.describe(created));
            Files.deleteIfExists(created);
            if (size <= 0) {
                // Replaced, since ext4 flushes a file that is written after a truncation.
                Files.deleteIfExists(file);
                Files.write(file, Bytes.of(0, 10));
            }
        }
    }
}
