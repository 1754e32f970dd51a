package dev.ringlet.driver;

import java.net.UnixDomainSocketAddress;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * Spells the abstract names of Linux, which Unix datagram sockets without a file have, as Java's addresses. Such a name is
 * any bytes, and an address can hold only a path. So it becomes a path that no file can have: its bytes in hexadecimal,
 * below {@code /dev/null}.
 */
public final class AbstractAddresses {
    private static final String PREFIX = "/dev/null/abstract-";
    private static final int MAX_NAME_BYTES = 107;

    private AbstractAddresses() {}

    public static UnixDomainSocketAddress of(byte[] name) {
        return UnixDomainSocketAddress.of(PREFIX + HexFormat.of().formatHex(name));
    }

    /** Returns null for the address of a file. */
    public static byte @Nullable [] nameOf(UnixDomainSocketAddress address) {
        String path = address.getPath().toString();
        return path.startsWith(PREFIX)
                        && path.substring(PREFIX.length()).matches("([0-9a-f]{2}){0," + MAX_NAME_BYTES + "}")
                ? HexFormat.of().parseHex(path, PREFIX.length(), path.length())
                : null;
    }
}
