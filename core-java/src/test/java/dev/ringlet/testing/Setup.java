package dev.ringlet.testing;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.DriverKind;
import dev.ringlet.RingRuntime;
import dev.ringlet.driver.Feature;
import dev.ringlet.driver.uring.UringSupport;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** A driver and its settings, which a test runs on. */
public record Setup(String name, DriverKind driver, UnaryOperator<RingRuntime.Builder> settings) {
    public static final Setup URING = new Setup("io_uring", DriverKind.IO_URING, b -> b);
    public static final Setup OLD_KERNEL = without("all");
    public static final Setup NIO = new Setup("nio", DriverKind.NIO, b -> b);

    /** Both drivers, and io_uring as on the oldest kernel. */
    public static List<Setup> drivers() {
        return List.of(URING, OLD_KERNEL, NIO);
    }

    /** The drivers, then each optional feature off, then each policy. */
    public static List<Setup> all() {
        List<Setup> all = new ArrayList<>(drivers());
        Stream.of(Feature.values()).forEach(feature -> all.add(without(feature.label())));
        all.add(new Setup("nio without caller_io", DriverKind.NIO, Setup::onLoop));
        all.add(new Setup("tiny ring", DriverKind.IO_URING, b -> onLoop(b).ringEntries(1, 2)));
        all.add(new Setup("sqpoll", DriverKind.IO_URING, b -> onLoop(b).kernelPolling(true)));
        all.add(new Setup("eager", DriverKind.IO_URING, b -> onLoop(b).eagerSubmit(true)));
        all.add(new Setup("spin", DriverKind.IO_URING, b -> b.spin(Duration.ofNanos(50_000))));
        return all;
    }

    // Tests call from their own threads, which would otherwise keep most reads and writes from the driver under test.
    private static RingRuntime.Builder onLoop(RingRuntime.Builder builder) {
        return builder.disableFeatures("caller_io");
    }

    private static Setup without(String features) {
        return new Setup(
                "io_uring without " + features, DriverKind.IO_URING, b -> b.disableFeatures(features + ", caller_io"));
    }

    /** Skips the test where the driver cannot run. */
    public RingRuntime.Builder builder() {
        String problem = driver == DriverKind.NIO ? null : UringSupport.get().problem();
        assumeTrue(problem == null, problem);
        return settings.apply(RingRuntime.builder().loops(2).driver(driver));
    }

    @Override
    public String toString() {
        return name;
    }
}
