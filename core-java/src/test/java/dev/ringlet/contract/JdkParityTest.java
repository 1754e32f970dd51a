package dev.ringlet.contract;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ringlet.driver.linux.LinuxPlatform;
import dev.ringlet.net.RingSocket;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.net.UnixListener;
import dev.ringlet.net.UnixStream;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.testing.Descriptors;
import dev.ringlet.testing.OnDrivers;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.net.SocketOption;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.DatagramChannel;
import java.nio.channels.NetworkChannel;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import jdk.net.ExtendedSocketOptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Compares Ringlet's sockets with the JDK's own, by everything that the kernel tells about them. */
@OnDrivers
@EnabledOnOs(OS.LINUX)
class JdkParityTest extends RingTest {
    // Reading a later one, SO_PEERPIDFD, would open a descriptor.
    private static final int OPTIONS_PER_LEVEL = 76;
    // The peer's name, the port, the cookie, the CPU and TCP's statistics differ between any two sockets.
    private static final Set<String> OF_THE_MOMENT = Set.of(
            "socket 28",
            "socket 49",
            "socket 55",
            "socket 57",
            "ip 52",
            "tcp 11",
            "tcp 24",
            "tcp 26",
            "tcp 29",
            "tcp 2",
            "tcp 10",
            "tcp 12");

    private record Setting<T>(SocketOption<T> option, T value) {
        void applyTo(RingSocket<?> ours, NetworkChannel theirs) throws IOException {
            ours.setOption(option, value);
            theirs.setOption(option, value);
            assertEquals(theirs.getOption(option), ours.getOption(option), option.name());
        }
    }

    private RingSocket<?> ours;
    private NetworkChannel theirs;

    private static List<Setting<?>> settings() throws SocketException {
        return List.of(
                new Setting<>(StandardSocketOptions.SO_SNDBUF, 30_000),
                new Setting<>(StandardSocketOptions.SO_RCVBUF, 40_000),
                new Setting<>(StandardSocketOptions.SO_RCVBUF, 0),
                new Setting<>(StandardSocketOptions.SO_REUSEADDR, true),
                new Setting<>(StandardSocketOptions.SO_REUSEADDR, false),
                new Setting<>(StandardSocketOptions.SO_REUSEPORT, true),
                new Setting<>(StandardSocketOptions.SO_KEEPALIVE, true),
                new Setting<>(StandardSocketOptions.SO_BROADCAST, true),
                new Setting<>(StandardSocketOptions.SO_LINGER, 0),
                new Setting<>(StandardSocketOptions.SO_LINGER, -5),
                new Setting<>(StandardSocketOptions.TCP_NODELAY, false),
                new Setting<>(StandardSocketOptions.IP_TOS, 0x10),
                new Setting<>(StandardSocketOptions.IP_TOS, 0xff),
                new Setting<>(StandardSocketOptions.IP_MULTICAST_TTL, 9),
                new Setting<>(StandardSocketOptions.IP_MULTICAST_LOOP, false),
                new Setting<>(
                        StandardSocketOptions.IP_MULTICAST_IF,
                        NetworkInterface.getByInetAddress(ANY_PORT.getAddress())),
                new Setting<>(ExtendedSocketOptions.TCP_KEEPIDLE, 70),
                new Setting<>(ExtendedSocketOptions.TCP_KEEPINTERVAL, 7),
                new Setting<>(ExtendedSocketOptions.TCP_KEEPCOUNT, 3));
    }

    private static InetSocketAddress anyPort(StandardProtocolFamily family) {
        return family == StandardProtocolFamily.INET ? ANY_PORT : new InetSocketAddress(ipv6Loopback(), 0);
    }

    @ParameterizedTest
    @EnumSource(names = {"INET", "INET6"})
    void udpSocketsAgree(StandardProtocolFamily family) throws Exception {
        compare(
                () -> get(UdpSocket.bindAsync(loop, anyPort(family))),
                () -> DatagramChannel.open(family).bind(anyPort(family)));
    }

    @ParameterizedTest
    @EnumSource(names = {"INET", "INET6"})
    void tcpListenersAgree(StandardProtocolFamily family) throws Exception {
        compare(
                () -> get(TcpListener.bindAsync(loop, anyPort(family))),
                () -> ServerSocketChannel.open(family).bind(anyPort(family)));
    }

    @ParameterizedTest
    @EnumSource(names = {"INET", "INET6"})
    void tcpStreamsAgree(StandardProtocolFamily family) throws Exception {
        InetSocketAddress address =
                closeLater(get(TcpListener.bindAsync(loop, anyPort(family)))).localAddress();
        compare(() -> get(TcpStream.connectAsync(loop, address)), () -> {
            SocketChannel channel = SocketChannel.open(family).setOption(StandardSocketOptions.TCP_NODELAY, true);
            channel.connect(address);
            return channel;
        });
    }

    @Test
    void unixSocketsAgree(@TempDir Path folder) throws Exception {
        UnixDomainSocketAddress address = UnixDomainSocketAddress.of(folder.resolve("ours"));
        compare(
                () -> get(UnixListener.bindAsync(loop, address)),
                () -> ServerSocketChannel.open(StandardProtocolFamily.UNIX)
                        .bind(UnixDomainSocketAddress.of(folder.resolve("theirs"))));
        compare(() -> get(UnixStream.connectAsync(loop, address)), () -> SocketChannel.open(address));
    }

    @Test
    void aConnectToAWildcardReachesTheLoopbackAddressOfItsFamily() {
        for (InetAddress host : List.of(ANY_PORT.getAddress(), ipv6Loopback())) {
            InetSocketAddress address = closeLater(get(TcpListener.bindAsync(loop, new InetSocketAddress(host, 0))))
                    .localAddress();
            InetAddress wildcard = InetAddress.ofLiteral(host instanceof Inet6Address ? "::" : "0.0.0.0");
            assertEquals(
                    address,
                    closeLater(get(TcpStream.connectAsync(loop, new InetSocketAddress(wildcard, address.getPort()))))
                            .remoteAddress());
        }
    }

    private void compare(Callable<RingSocket<?>> openOurs, Callable<NetworkChannel> openTheirs) throws Exception {
        assumeTrue(LinuxPlatform.problem() == null);
        int ourSocket = Descriptors.ofNewSocket(() -> ours = closeLater(openOurs.call()));
        int theirSocket = Descriptors.ofNewSocket(() -> theirs = closeLater(openTheirs.call()));
        assertAlike(theirSocket, ourSocket, "at first");
        int applied = 0;
        for (Setting<?> setting : settings()) {
            try {
                setting.applyTo(ours, theirs);
            } catch (UnsupportedOperationException notForThisKind) {
                continue;
            }
            applied++;
            assertAlike(theirSocket, ourSocket, "after " + setting);
        }
        assertTrue(applied > 0);
    }

    private static void assertAlike(int theirSocket, int ourSocket, String when) {
        Map<String, Long> expected = optionsOf(theirSocket);
        Map<String, Long> actual = optionsOf(ourSocket);
        assertFalse(expected.isEmpty());
        List.copyOf(expected.keySet()).stream()
                .filter(key -> actual.remove(key, expected.get(key)))
                .forEach(expected::remove);
        assertEquals(expected, actual, when);
    }

    private static Map<String, Long> optionsOf(int socket) {
        Map<String, Integer> levels = Map.of(
                "socket",
                Linux.SOL_SOCKET(),
                "ip",
                Linux.IPPROTO_IP(),
                "ipv6",
                Linux.IPPROTO_IPV6(),
                "tcp",
                Linux.IPPROTO_TCP());
        Map<String, Long> options = new TreeMap<>();
        try (Arena arena = Arena.ofConfined()) {
            levels.forEach((name, level) -> IntStream.range(0, OPTIONS_PER_LEVEL)
                    .forEach(option -> {
                        MemorySegment value = arena.allocate(ValueLayout.JAVA_LONG);
                        MemorySegment length = arena.allocateFrom(ValueLayout.JAVA_INT, Long.BYTES);
                        if (Syscall.GETSOCKOPT.call(socket, level, option, value.address(), length.address()) == 0) {
                            options.put(name + " " + option, value.get(ValueLayout.JAVA_LONG, 0));
                        }
                    }));
        }
        options.keySet().removeAll(OF_THE_MOMENT);
        return options;
    }
}
