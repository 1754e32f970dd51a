package dev.ringlet.differential;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.Setup;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs {@link StreamProgram}s in a JVM for each driver and one for the JDK, and compares what they read and wrote. */
@EnabledOnOs(OS.LINUX)
class StandardStreamsTest {
    private static final List<Long> SEEDS = Seeds.upTo(8);

    @TempDir
    Path folder;

    /** In these commands {@code $0} is the test's folder. What is not redirected goes to one pipe. */
    @ParameterizedTest
    @ValueSource(
            strings = {
                "exec \"$@\" <\"$0/in\" >\"$0/log\" 2>&1",
                "cat \"$0/in\" | \"$@\" >>\"$0/log\" 2>&1",
                "cat \"$0/in\" | \"$@\""
            })
    void standardStreamsBehaveAsInTheJdk(String command) throws Exception {
        try (OutputStream input = Files.newOutputStream(folder.resolve("in"))) {
            for (long seed : SEEDS) {
                input.write(Bytes.of(seed * StreamProgram.INPUT_BYTES, StreamProgram.INPUT_BYTES));
            }
            input.write(Bytes.ascii("left over"));
        }
        List<Trace> expected = runIn(new ChildJvm(), command, "jdk");
        for (Setup setup : Sides.setups()) {
            List<Trace> actual = runIn(new ChildJvm().on(setup), command, "ringlet");
            for (int i = 0; i < expected.size(); i++) {
                expected.get(i).assertSameAs(actual.get(i), setup, SEEDS.get(Math.min(i, SEEDS.size() - 1)));
            }
        }
    }

    /** Returns a trace for each seed, and one for the end of the input. */
    private List<Trace> runIn(ChildJvm jvm, String command, String side) throws Exception {
        Path log = Files.writeString(folder.resolve("log"), "an earlier line");
        String piped = jvm.under("sh", "-c", command, folder.toString())
                .with(Seeds.jvmOptions())
                .run(Child.class, side, folder.toString());
        List<String> outputs = List.of((Files.readString(log, ISO_8859_1) + piped).split("\0", -1));
        List<Trace> traces = new ArrayList<>();
        for (int i = 0; i <= SEEDS.size(); i++) {
            List<String> lines = new ArrayList<>(Files.readAllLines(folder.resolve("trace" + i)));
            lines.add(i < outputs.size() ? describe(outputs.get(i).getBytes(ISO_8859_1)) : "no output");
            traces.add(new Trace(lines));
        }
        return traces;
    }

    private static String describe(byte[] output) {
        byte[] program = new byte[output.length];
        byte[] otherThread = new byte[output.length];
        int programBytes = 0;
        int otherBytes = 0;
        for (byte next : output) {
            if (next > 0) {
                program[programBytes++] = next;
            } else {
                otherThread[otherBytes++] = next;
            }
        }
        return "the output has " + Trace.digest(Arrays.copyOf(program, programBytes)) + " of the program's and "
                + Trace.digest(Arrays.copyOf(otherThread, otherBytes)) + " of the other thread's";
    }

    /** Runs the programs on the side that its first argument names, and writes their traces to the folder. */
    static final class Child {
        private Child() {}

        static void main(String[] arguments) throws IOException {
            Path folder = Path.of(arguments[1]);
            if (arguments[0].equals("jdk")) {
                runAll(folder, null);
            } else {
                try (RingRuntime runtime = RingRuntime.builder().loops(1).build()) {
                    runAll(folder, runtime.loops().getFirst());
                }
            }
        }

        private static void runAll(Path folder, @Nullable EventLoop loop) throws IOException {
            for (int i = 0; i <= SEEDS.size(); i++) {
                Trace trace = i < SEEDS.size()
                        ? Run.trace(StreamProgram::execute, SEEDS.get(i), loop)
                        : Run.trace(StreamProgram::readToTheEnd, 0, loop);
                Files.write(folder.resolve("trace" + i), trace.lines());
            }
        }
    }
}
