package dev.ringlet.examples;

import dev.ringlet.DriverKind;
import dev.ringlet.RingRuntime;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.TypeConversionException;

/**
 * A command of {@code ./run}: it parses the flags, starts a runtime, and turns a failure that the user can mend into one
 * line. The exit status is 2 for a bad command line and 1 for a failure. For the main thread.
 */
@Command(sortOptions = false, showDefaultValues = true, usageHelpWidth = 100)
public abstract class Program {
    @Option(names = "--loops", paramLabel = "N", description = "Number of event loops; by default one for each CPU.")
    private @Nullable Integer loops;

    @Option(names = "--driver", paramLabel = "NAME", description = "auto (the default), io_uring or nio.")
    private @Nullable DriverKind driver;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            description = "Print this help.")
    private boolean help;

    /** Does the program's work. The runtime is closed afterwards. */
    protected abstract void run(RingRuntime runtime) throws Exception;

    /** The entry point of every subclass. */
    public final void main(String[] args) {
        CommandLine line = new CommandLine(this).setExpandAtFiles(false).setOverwrittenOptionsAllowed(true);
        line.registerConverter(DriverKind.class, text -> convert(text, DriverKind::parse, "auto, io_uring or nio"));
        line.registerConverter(int.class, Program::wholeNumber).registerConverter(Integer.class, Program::wholeNumber);
        line.registerConverter(double.class, text -> convert(text, Double::valueOf, "a number"));
        String name = line.getCommandName();
        try {
            line.setCommandName("./run " + name).parseArgs(args);
            if (help) {
                line.usage(System.out);
                return;
            }
            try (RingRuntime runtime = startRuntime()) {
                run(runtime);
            }
        } catch (Exception e) {
            Throwable cause = e instanceof CompletionException && e.getCause() != null ? e.getCause() : e;
            boolean usage = cause instanceof ParameterException || cause instanceof IllegalArgumentException;
            System.err.println(name + ": " + describe(cause) + (usage ? "; see ./run " + name + " --help" : ""));
            if (!usage
                    && !(cause instanceof IOException
                            || cause instanceof IllegalStateException
                            || cause instanceof TimeoutException)) {
                cause.printStackTrace();
            }
            System.exit(usage ? 2 : 1);
        }
    }

    /** Returns the value of a flag if it is in range, and otherwise fails as a bad command line. */
    protected static <T extends Comparable<T>> T inRange(String flag, T value, T min, T max) {
        if (value.compareTo(min) < 0 || value.compareTo(max) > 0) {
            throw new IllegalArgumentException(flag + " must be from " + min + " to " + max + ", but is " + value);
        }
        return value;
    }

    /** Returns the name of the runtime's driver, as {@code --driver} takes it. */
    protected static String driverName(RingRuntime runtime) {
        return runtime.driver().name().toLowerCase(Locale.ROOT);
    }

    private RingRuntime startRuntime() {
        RingRuntime.Builder builder = RingRuntime.builder();
        Optional.ofNullable(loops).ifPresent(builder::loops);
        Optional.ofNullable(driver).ifPresent(builder::driver);
        return builder.build();
    }

    private static Integer wholeNumber(String text) {
        return convert(text, Integer::valueOf, "a whole number");
    }

    private static <T> T convert(String text, Function<String, T> parse, String expected) {
        try {
            return parse.apply(text.strip());
        } catch (IllegalArgumentException e) {
            throw new TypeConversionException("'" + text + "' is not " + expected);
        }
    }

    private static String describe(Throwable failure) {
        // The JDK puts only the path into the message of these.
        boolean bare = failure instanceof FileSystemException file && file.getReason() == null;
        return bare || failure.getMessage() == null ? failure.toString() : failure.getMessage();
    }
}
