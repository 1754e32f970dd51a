package dev.ringlet.examples.support;

import dev.ringlet.testing.Setup;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;

/** Runs examples as a user does, each in a JVM of its own, once on each driver. */
@ParameterizedClass(name = "{0}")
@MethodSource("drivers")
public abstract class ExampleTest extends ProcessTest {
    @Parameter
    public Setup setup;

    public static List<Setup> drivers() {
        return List.of(Setup.URING, Setup.NIO);
    }

    public final Child start(Class<?> main, String... arguments) throws IOException {
        // Skips the test where the driver cannot run.
        var _ = setup.builder();
        return java(main, with(arguments, "--driver", setup.name(), "--loops=2"));
    }

    /** Starts a server on a free port. */
    public final Child serve(Class<?> main, String... arguments) throws IOException {
        return start(main, with(arguments, "--port=0"));
    }

    private static String[] with(String[] arguments, String... more) {
        return Stream.concat(Stream.of(more), Stream.of(arguments)).toArray(String[]::new);
    }
}
