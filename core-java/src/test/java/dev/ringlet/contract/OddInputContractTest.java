package dev.ringlet.contract;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.RingFiles;
import dev.ringlet.net.TcpStream;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.net.UnixListener;
import dev.ringlet.os.Os;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.net.BindException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import jdk.net.ExtendedSocketOptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Unusual paths, addresses and names, on which the kernel and the JDK would disagree. */
@OnDrivers
class OddInputContractTest extends RingTest {
    @Test
    @EnabledOnOs({OS.LINUX, OS.MAC})
    void aNamedPipeIsRefusedWithoutWaitingForItsOtherEnd(@TempDir Path folder) throws Exception {
        Path pipe = folder.resolve("fifo");
        assertEquals(0, new ProcessBuilder("mkfifo", pipe.toString()).start().waitFor());
        for (OpenOption option : List.of(StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            assertMentions(failure(FileSystemException.class, RingFile.openAsync(loop, pipe, option)), pipe, "a pipe");
        }
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void aNameThatIsNoTextStillNamesItsOwnFile(@TempDir Path folder) throws Exception {
        Path odd = Files.writeString(Path.of(URI.create(folder.toUri() + "a+%FF")), "odd");
        Path lookalike = Files.writeString(Path.of(URI.create(folder.toUri() + "a+%EF%BF%BD")), "lookalike");
        assertEquals(3, get(RingFiles.statAsync(loop, odd)).size());
        get(RingFiles.deleteAsync(loop, odd));
        assertFalse(Files.exists(odd));
        assertTrue(Files.exists(lookalike));
    }

    @Test
    void udpCannotConnectToPortZero() {
        assertMentions(failure(SocketException.class, UdpSocket.connectAsync(loop, ANY_PORT)), "port 0");
    }

    @Test
    void aUnixListenerNeedsAPath() {
        failure(BindException.class, UnixListener.bindAsync(loop, UnixDomainSocketAddress.of("")));
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void anOptionThatTheSystemRefusesIsASocketException() throws Exception {
        TcpStream stream = link().stream();
        assertThrows(SocketException.class, () -> stream.setOption(ExtendedSocketOptions.TCP_KEEPCOUNT, 1000));
    }

    @Test
    void aLinkLocalAddressOfThisHostNeedsNoScope() throws Exception {
        List<InetAddress> own = NetworkInterface.networkInterfaces()
                .flatMap(NetworkInterface::inetAddresses)
                .filter(address -> address instanceof Inet6Address && address.isLinkLocalAddress())
                .toList();
        assumeTrue(!own.isEmpty() && own.stream().distinct().count() == own.size(), "no unique link-local address");
        InetAddress unscoped = InetAddress.getByAddress(own.getFirst().getAddress());
        try (UdpSocket socket = get(UdpSocket.bindAsync(loop, new InetSocketAddress(unscoped, 0)))) {
            assertEquals(unscoped, socket.localAddress().getAddress());
        }
    }

    @Test
    void signalsThatTheJvmNeedsAreRefused() {
        for (String name : List.of("SIGBUS", "usr2", "SEGV", "KILL")) {
            assertThrows(IllegalArgumentException.class, () -> Os.awaitSignalAsync(loop, name));
        }
    }
}
