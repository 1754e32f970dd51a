package dev.ringlet.driver;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Finds what direct transfers must be aligned to. */
public final class BlockSizes {
    private BlockSizes() {}

    /** Returns the block size of the file system that has the file, or will have it. It blocks. */
    public static long of(Path path) {
        try {
            return Files.getFileStore(
                            Files.exists(path) ? path : path.toAbsolutePath().resolveSibling(""))
                    .getBlockSize();
        } catch (IOException e) {
            // The open fails for the same reason, or the kernel is left to judge.
            return 1;
        }
    }
}
