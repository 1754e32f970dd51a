package dev.ringlet.differential;

import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The seeds to run. {@code -Ddifferential.seed=N} reruns one, and {@code -Ddifferential.seeds=N} sets the count. */
final class Seeds {
    static final String ONE = "differential.seed";
    private static final String COUNT = "differential.seeds";

    private Seeds() {}

    static List<Long> upTo(long usualCount) {
        Long only = Long.getLong(ONE);
        return only != null
                ? List.of(only)
                : LongStream.range(0, Long.getLong(COUNT, usualCount)).boxed().toList();
    }

    /** The options that give a child JVM the same seeds. */
    static String[] jvmOptions() {
        return Stream.of(ONE, COUNT)
                .filter(name -> System.getProperty(name) != null)
                .map(name -> "-D" + name + "=" + System.getProperty(name))
                .toArray(String[]::new);
    }
}
