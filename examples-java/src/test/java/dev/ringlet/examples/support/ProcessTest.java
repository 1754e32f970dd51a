package dev.ringlet.examples.support;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;

/** A test that starts processes and sockets, and ends them afterwards. */
public abstract class ProcessTest {
    private final Deque<AutoCloseable> toClose = new ConcurrentLinkedDeque<>();

    @AfterEach
    public final void closeAll() throws Exception {
        while (!toClose.isEmpty()) {
            toClose.pop().close();
        }
    }

    public final <T extends AutoCloseable> T closeLater(T closeable) {
        toClose.push(closeable);
        return closeable;
    }

    /** Starts a main class in a JVM with a heap of 64 MiB. */
    public final Child java(Class<?> main, String... arguments) throws IOException {
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(List.of(
                "--enable-native-access=ALL-UNNAMED", "-Xmx64m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"));
        // A JVM prints a warning if another that starts at the same moment holds the lock on its counters' file.
        command.add("-XX:-UsePerfData");
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
        command.addAll(List.of(arguments));
        return closeLater(new Child(new ProcessBuilder(command)));
    }

    /** Starts a native tool, or skips the test if that is not installed. */
    public final Child tool(String... command) throws IOException {
        assumeTrue(
                Pattern.compile(File.pathSeparator)
                        .splitAsStream(System.getenv("PATH"))
                        .anyMatch(directory -> Files.isExecutable(Path.of(directory, command[0]))),
                command[0] + " is not installed");
        return closeLater(new Child(new ProcessBuilder(command)));
    }

    public final Socket dial(InetSocketAddress address) throws IOException {
        Socket socket = closeLater(new Socket(address.getAddress(), address.getPort()));
        socket.setTcpNoDelay(true);
        socket.setSoTimeout(60_000);
        return socket;
    }

    public final ServerSocket listen() throws IOException {
        return closeLater(new ServerSocket(0, 50, InetAddress.getLoopbackAddress()));
    }
}
