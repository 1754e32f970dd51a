package dev.ringlet.driver;

import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Stream;

/** What io_uring gained after Linux 5.15, splice, and the calls that go past the ring. Each is probed once and can be switched off. */
public enum Feature {
    SUBMIT_ALL,
    REGISTERED_RING,
    COOP_TASKRUN,
    SINGLE_ISSUER,
    DEFER_TASKRUN,
    NO_SQARRAY,
    NO_IOWAIT,
    REGISTERED_FILES,
    MULTISHOT_ACCEPT,
    BUFFER_RING,
    MULTISHOT_RECEIVE,
    ZERO_COPY_SEND,
    SPLICE,
    CALLER_IO,
    FUTEX,
    FTRUNCATE;

    /** The name that users see and type. */
    public String label() {
        return name().toLowerCase(Locale.ROOT);
    }

    /** Parses names, or {@code all}, that are separated by commas or spaces. */
    public static Set<Feature> parse(String names) {
        Set<Feature> features = EnumSet.noneOf(Feature.class);
        for (String typed : names.split("[,\\s]+", -1)) {
            String name = typed.toLowerCase(Locale.ROOT).replace('-', '_');
            List<Feature> matches = Stream.of(values())
                    .filter(feature -> name.equals("all") || feature.label().equals(name))
                    .toList();
            if (matches.isEmpty() && !name.isEmpty()) {
                throw new IllegalArgumentException("unknown kernel feature \"" + typed + "\"; use all or any of "
                        + Stream.of(values()).map(Feature::label).toList());
            }
            features.addAll(matches);
        }
        return features;
    }
}
