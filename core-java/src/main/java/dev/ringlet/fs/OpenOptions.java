package dev.ringlet.fs;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.nio.channels.FileChannel;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.StandardOpenOption;
import java.util.HashSet;
import java.util.Set;

/** Applies {@link FileChannel#open}'s rules to a set of options, so that both drivers refuse the same ones. */
final class OpenOptions {
    static final Set<OpenOption> READING = Set.of(READ);

    private OpenOptions() {}

    /** Returns the options with the READ or WRITE that they imply. */
    static Set<OpenOption> check(Set<? extends OpenOption> given) {
        if (given.isEmpty() || READING.equals(given)) {
            return READING;
        }
        Set<OpenOption> options = new HashSet<>(given);
        for (OpenOption option : options) {
            // By name, since naming the class would draw the compiler's warning about internal API.
            boolean direct = option.getClass().getName().equals("com.sun.nio.file.ExtendedOpenOption")
                    && option.toString().equals("DIRECT");
            if (!(option instanceof StandardOpenOption || option instanceof LinkOption || direct)) {
                throw new UnsupportedOperationException("the open option " + option + " is not supported");
            }
        }
        if (options.contains(APPEND)) {
            if (options.contains(READ) || options.contains(TRUNCATE_EXISTING)) {
                throw new IllegalArgumentException("APPEND cannot go with READ or TRUNCATE_EXISTING");
            }
            options.add(WRITE);
        } else if (!options.contains(WRITE)) {
            options.add(READ);
        }
        return Set.copyOf(options);
    }
}
