package dev.ringlet;

import dev.ringlet.driver.DriverOptions;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.uring.UringSupport;
import dev.ringlet.io.BufferPool;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.SequencedMap;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a runtime runs on, and why. Its text is what {@code ./run doctor} prints. Immutable. */
public final class SystemReport {
    private static final Path LIMITS = Path.of("/proc/self/limits");

    private final DriverKind driver;
    private final @Nullable String fallbackReason;
    private final List<String> features = new ArrayList<>();
    private final List<String> missingFeatures = new ArrayList<>();
    private final OptionalLong lockedMemoryLimit = limit("Max locked memory");
    private final OptionalLong openFilesLimit = limit("Max open files");
    private final @Nullable DriverOptions ring;
    private final int loops;

    SystemReport(DriverChoice choice, Set<Feature> disabled, int loops) {
        driver = choice.kind();
        fallbackReason = choice.fallbackReason();
        ring = choice.firstRing();
        this.loops = loops;
        if (driver == DriverKind.IO_URING) {
            for (Feature feature : Feature.values()) {
                boolean on = UringSupport.get().features().contains(feature) && !disabled.contains(feature);
                (on ? features : missingFeatures).add(feature.label());
            }
        }
    }

    /** Returns the driver in use, which is never {@link DriverKind#AUTO}. */
    public DriverKind driver() {
        return driver;
    }

    /** Returns why {@link DriverKind#AUTO} did not get io_uring, with the remedy. */
    public Optional<String> fallbackReason() {
        return Optional.ofNullable(fallbackReason);
    }

    /** Returns the optional io_uring features that the kernel has and that are not switched off. */
    public List<String> features() {
        return List.copyOf(features);
    }

    /** Returns {@code RLIMIT_MEMLOCK} in bytes, {@link Long#MAX_VALUE} if unlimited. It is empty outside Linux. */
    public OptionalLong lockedMemoryLimit() {
        return lockedMemoryLimit;
    }

    /** Returns the limit on open descriptors. It is empty outside Linux. */
    public OptionalLong openFilesLimit() {
        return openFilesLimit;
    }

    @Override
    public String toString() {
        SequencedMap<String, Object> rows = new LinkedHashMap<>();
        rows.put(
                "system",
                Stream.of("os.name", "os.version", "os.arch")
                        .map(System::getProperty)
                        .collect(Collectors.joining(" ")));
        rows.put("java", Runtime.version());
        rows.put("driver", driver.name().toLowerCase(Locale.ROOT));
        fallbackReason().ifPresent(reason -> rows.put("why not io_uring", reason));
        if (driver == DriverKind.IO_URING) {
            rows.put("features", features.isEmpty() ? "none" : String.join(", ", features));
            rows.put("missing or off", missingFeatures.isEmpty() ? "none" : String.join(", ", missingFeatures));
        }
        if (ring != null) {
            rows.put("ring entries", "up to " + ring.submissionEntries() + " and " + ring.completionEntries());
        }
        rows.put("loops", loops);
        rows.put("locked memory limit", text(lockedMemoryLimit, " bytes"));
        rows.put("open files limit", text(openFilesLimit, ""));
        rows.put("buffer memory limit", BufferPool.limitBytes() + " bytes");
        return rows.entrySet().stream()
                .map(row -> "%-20s %s".formatted(row.getKey(), row.getValue()))
                .collect(Collectors.joining(System.lineSeparator()));
    }

    private static String text(OptionalLong limit, String unit) {
        return limit.isEmpty()
                ? "unknown"
                : limit.getAsLong() == Long.MAX_VALUE ? "unlimited" : limit.getAsLong() + unit;
    }

    private static OptionalLong limit(String label) {
        try (Stream<String> lines = Files.lines(LIMITS)) {
            return lines.filter(line -> line.startsWith(label))
                    .map(line -> line.substring(label.length()).strip().split(" ", 2)[0])
                    .mapToLong(soft -> soft.equals("unlimited") ? Long.MAX_VALUE : Long.parseLong(soft))
                    .findFirst();
        } catch (IOException notLinux) {
            return OptionalLong.empty();
        }
    }
}
