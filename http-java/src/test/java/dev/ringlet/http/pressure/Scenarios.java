package dev.ringlet.http.pressure;

import dev.ringlet.RingRuntime;
import dev.ringlet.http.HttpServer;
import dev.ringlet.io.BufferPool;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.RingTest;
import dev.ringlet.testing.Setup;
import dev.ringlet.tls.TlsProvider;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;

/** Runs the scenarios of a child JVM, which shares one start among them. */
final class Scenarios {
    static final List<Setup> DRIVERS = List.of(Setup.URING, Setup.NIO);

    private static final String ONLY = System.getProperty("scenario", "");

    interface Scenario {
        void run(Wire wire, RingRuntime runtime) throws Exception;
    }

    private Scenarios() {}

    /** It has the optimising compiler, without which TLS is many times slower. */
    static ChildJvm jvm(Setup setup, String... options) {
        return new ChildJvm()
                .on(setup)
                .with(options)
                .with(
                        "-XX:TieredStopAtLevel=4",
                        "-Dscenario=" + ONLY,
                        "-Dawait.seconds=" + Integer.getInteger("await.seconds", 60),
                        "-Djdk.net.hosts.file=" + System.getProperty("jdk.net.hosts.file"));
    }

    /** Serves {@link Routes} from this process, and passes the child the ports for {@link #port}. */
    static void runAgainstServers(Setup setup, ChildJvm child, Class<?> main) throws IOException, InterruptedException {
        try (RingRuntime runtime = setup.builder().build()) {
            List<String> ports = new ArrayList<>();
            for (Wire wire : Wire.values()) {
                HttpServer.Builder server = wire.server(runtime, new Routes()).virtualThreads(true);
                if (wire.isTls) {
                    // Conscrypt is fast without the optimising compiler, which this JVM lacks.
                    server.tls(Keys.config(TlsProvider.CONSCRYPT));
                }
                ports.add(wire + "=" + server.start(RingTest.ANY_PORT).port());
            }
            child.run(main, ports.toArray(String[]::new));
        }
    }

    static int port(String[] ports, Wire wire) {
        String entry = Stream.of(ports)
                .filter(port -> port.startsWith(wire + "="))
                .findFirst()
                .orElseThrow();
        return Integer.parseInt(entry.substring(entry.indexOf('=') + 1));
    }

    /** Gives each wire a new runtime, and ends the process at a failure. {@code -Dscenario} selects by "name on wire". */
    static void run(String name, Scenario scenario, Wire... wires) {
        for (Wire wire : wires) {
            String title = name + " on " + wire + ".";
            if (!title.contains(ONLY)) {
                continue;
            }
            System.out.println(title);
            try {
                RingRuntime runtime = RingRuntime.builder().loops(2).build();
                scenario.run(wire, runtime);
                Await.get(runtime.closeAsync());
                Await.that("every buffer is back", () -> BufferPool.buffersInUse() == 0);
            } catch (Throwable failure) {
                failure.printStackTrace(System.out);
                System.out.println("The pool has " + BufferPool.bytesInUse() + " bytes in use.");
                Runtime.getRuntime().halt(1);
            }
        }
    }

    /** Starts the work on a thread of its own. */
    static <T> Future<T> fork(Callable<T> work) {
        FutureTask<T> task = new FutureTask<>(work);
        Thread.startVirtualThread(task);
        return task;
    }

    static <T> List<Future<T>> fork(int count, Callable<T> work) {
        List<Future<T>> tasks = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            tasks.add(fork(work));
        }
        return tasks;
    }
}
