package dev.ringlet.testing;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.io.BufferPool;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.SocketTimeoutException;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/** Remembers the process's descriptors, threads and buffers, to check later that nothing was added. */
public final class LeakCheck {
    private static final Path DESCRIPTORS = Path.of("/proc/self/fd");

    static {
        // The JDK keeps a descriptor of its own from its first use of a channel on.
        try (Selector selector = Selector.open();
                SocketChannel channel = SocketChannel.open()) {
            channel.configureBlocking(false).register(selector, 0);
            Thread.ofVirtual().start(new Pollers()).join();
        } catch (IOException | InterruptedException e) {
            throw new IllegalStateException(e);
        }
    }

    private final Set<String> descriptors = descriptors();
    private final Set<String> threads = threads();
    private final long buffers = BufferPool.buffersInUse();

    private static final class Pollers implements Runnable {
        @Override
        public void run() {
            try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
                server.setSoTimeout(1);
                server.accept().close();
            } catch (SocketTimeoutException expected) {
                // Waiting once was the point.
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    /** Gives closes that are under way the time to end. */
    public void assertNoNewDescriptors() {
        Await.until(() -> added(descriptors(), descriptors).isEmpty(), 10);
        assertEquals(List.of(), added(descriptors(), descriptors), "leaked descriptors");
    }

    public void assertClean() {
        assertNoNewDescriptors();
        Await.until(() -> BufferPool.buffersInUse() <= buffers, 10);
        assertEquals(0, Math.max(BufferPool.buffersInUse() - buffers, 0), "leaked buffers");
        assertEquals(List.of(), added(threads(), threads), "leaked threads");
    }

    private static List<String> added(Set<String> now, Set<String> before) {
        return now.stream().filter(entry -> !before.contains(entry)).toList();
    }

    /** The open descriptors and what they point to, apart from the JVM's own files. Empty outside Linux. */
    public static Set<String> descriptors() {
        Set<String> open = new TreeSet<>();
        for (String number : Objects.requireNonNullElse(DESCRIPTORS.toFile().list(), new String[0])) {
            try {
                String target =
                        Files.readSymbolicLink(DESCRIPTORS.resolve(number)).toString();
                if (!target.matches(".*\\.(jar|class)|/proc/.*|/sys/.*|/dev/u?random|.*/lib/modules")) {
                    open.add(number + " " + target);
                }
            } catch (IOException closedMeanwhile) {
                // The listing's own descriptor is one such.
            }
        }
        return open;
    }

    private static Set<String> threads() {
        return Thread.getAllStackTraces().keySet().stream()
                .map(Thread::getName)
                .filter(name -> name.matches("ringlet-\\d+-.*"))
                .collect(Collectors.toSet());
    }
}
