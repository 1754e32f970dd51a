package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketAddress;
import org.jspecify.annotations.Nullable;

/** A UDP or Unix datagram socket. Several sends and receives may be in flight. */
public interface DatagramHandle extends SocketHandle {
    /** One received datagram, of which {@code count} bytes are in the buffer. */
    record Received(int count, SocketAddress sender, boolean truncated) {}

    void connect(SocketAddress address) throws IOException;

    /** Counts the bytes sent. A null target means the connected peer. */
    void send(Request request, IoBuffer buffer, @Nullable SocketAddress target);

    /** Delivers a {@link Received}. */
    void receive(Request request, IoBuffer buffer);

    /** Joins or leaves a multicast group. Any thread may call this. */
    void setMembership(InetAddress group, NetworkInterface on, boolean member) throws IOException;
}
