package dev.ringlet.testing;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/** The process's threads as Linux sees them. There are none elsewhere. */
public final class Threads {
    private static final Path TASKS = Path.of("/proc/self/task");

    private Threads() {}

    /** The folders of the threads whose name starts like this. Linux keeps 15 characters of a name. */
    public static List<Path> named(String prefix) {
        return Stream.of(Objects.requireNonNullElse(TASKS.toFile().list(), new String[0]))
                .map(TASKS::resolve)
                .filter(task -> status(task, "Name").startsWith(prefix))
                .toList();
    }

    /** One field of a thread's status, or an empty string if the thread has ended. */
    public static String status(Path task, String field) {
        try {
            return Files.readAllLines(task.resolve("status")).stream()
                    .filter(line -> line.startsWith(field + ":"))
                    .map(line -> line.substring(field.length() + 1).strip())
                    .findFirst()
                    .orElse("");
        } catch (IOException ended) {
            return "";
        }
    }

    /** Keeps the calling thread busy, as a slow task does. */
    public static void spin(long nanos) {
        for (long end = System.nanoTime() + nanos; System.nanoTime() < end; ) {
            Thread.onSpinWait();
        }
    }
}
