package dev.ringlet.driver.uring;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.OutgoingDatagrams;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.sys.Memory;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.in6_pktinfo;
import dev.ringlet.sys.generated.in_pktinfo;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SegmentAllocator;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.ProtocolFamily;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import org.jspecify.annotations.Nullable;

/** Describes the datagrams of one system call to the kernel. One thread at a time may use it. */
final class SendBatch {
    // What Linux 5.15 cuts one message into, and what one IPv4 packet can carry.
    private static final int MAX_SEGMENTS = 64;
    private static final int MAX_MESSAGE_BYTES = 65_507;

    private record Name(SocketAddress target, ProtocolFamily family, int byteCount) {}

    final Messages messages;

    // What each message's name holds already.
    private final @Nullable Name[] names;
    // The size of each datagram, the index of its buffer, and its memory.
    private final int[] sizes;
    private final int[] owners;
    private final long[] addresses;
    private final int[] datagramsBefore;

    SendBatch(int maxDatagrams) {
        messages = new Messages(maxDatagrams);
        names = new Name[maxDatagrams];
        sizes = new int[maxDatagrams];
        owners = new int[maxDatagrams];
        addresses = new long[maxDatagrams];
        datagramsBefore = new int[maxDatagrams + 1];
    }

    /** Describes one datagram, and returns the address of its header. */
    long fill(long address, int byteCount, @Nullable SocketAddress target, UringDatagram socket) {
        messages.setVector(0, address, byteCount);
        begin(0, 0, 1, target, socket);
        return messages.header(0);
    }

    private void begin(
            int index, int firstVector, int vectorCount, @Nullable SocketAddress target, UringDatagram socket) {
        messages.begin(index, firstVector, vectorCount, target == null ? 0 : setName(index, target, socket.family));
        if (socket.sourceFor(target) instanceof InetAddress source) {
            setSource(index, source, socket.family);
        }
    }

    /** Writes a message's name, and returns its length. */
    @SuppressWarnings("ReferenceEquality") // Equal addresses may differ in their scopes.
    int setName(int index, SocketAddress target, ProtocolFamily family) {
        if (names[index] instanceof Name known && known.target == target && known.family == family) {
            return known.byteCount;
        }
        names[index] = null;
        MemorySegment room =
                messages.view(messages.name(index), SocketAddresses.MAX_BYTES).fill((byte) 0);
        int byteCount = (int) SocketAddresses.encode(SegmentAllocator.prefixAllocator(room), target, family)
                .byteSize();
        names[index] = new Name(target, family, byteCount);
        return byteCount;
    }

    /** Has a message that was begun leave from a local address. */
    private void setSource(int index, InetAddress source, ProtocolFamily family) {
        boolean six = family == StandardProtocolFamily.INET6;
        long byteCount = six ? in6_pktinfo.sizeof() : in_pktinfo.sizeof();
        long data = six
                ? messages.addControl(index, Linux.IPPROTO_IPV6(), Linux.IPV6_PKTINFO(), byteCount)
                : messages.addControl(index, Linux.IPPROTO_IP(), Linux.IP_PKTINFO(), byteCount);
        MemorySegment info = messages.view(data, byteCount).fill((byte) 0);
        SocketAddresses.encodeHost(source, six ? in6_pktinfo.ipi6_addr(info) : in_pktinfo.ipi_spec_dst(info));
        if (source instanceof Inet6Address scoped) {
            in6_pktinfo.ipi6_ifindex(info, scoped.getScopeId());
        }
    }

    /**
     * Describes the leading datagrams, and returns the number of messages. Datagrams of one size to one target, and a
     * shorter one after them, become one message that the kernel or the device cuts up, if that size is no more than {@code
     * maxSegmentBytes}.
     */
    int fill(OutgoingDatagrams datagrams, UringDatagram socket, int maxSegmentBytes) {
        int total = list(datagrams);
        int index = 0;
        for (int from = 0; from < total; index++) {
            int to = sizes[from] <= maxSegmentBytes ? endOfRun(datagrams, from, total) : from + 1;
            begin(index, from, setVectors(from, to), datagrams.targetOf(owners[from]), socket);
            if (to - from > 1) {
                Memory.putShort(
                        messages.addControl(index, Linux.SOL_UDP(), Linux.UDP_SEGMENT(), Short.BYTES), sizes[from]);
            }
            datagramsBefore[index + 1] = to;
            from = to;
        }
        return index;
    }

    /** The number of datagrams in the leading messages. */
    int datagramsIn(int messageCount) {
        return datagramsBefore[messageCount];
    }

    private int list(OutgoingDatagrams datagrams) {
        int count = 0;
        for (int owner = datagrams.first(); owner < datagrams.buffers.size() && count < sizes.length; owner++) {
            IoBuffer buffer = datagrams.buffers.get(owner);
            long address = Buffers.LENT.readAddress(buffer);
            for (int left = Buffers.LENT.readable(buffer); left > 0 && count < sizes.length; count++) {
                owners[count] = owner;
                addresses[count] = address;
                sizes[count] = Math.min(left, datagrams.segmentBytes);
                address += sizes[count];
                left -= sizes[count];
            }
        }
        return count;
    }

    @SuppressWarnings("ReferenceEquality") // Equal targets may be answered from different addresses.
    private int endOfRun(OutgoingDatagrams datagrams, int from, int total) {
        int size = sizes[from];
        int limit = Math.min(total, from + Math.min(MAX_SEGMENTS, MAX_MESSAGE_BYTES / size));
        SocketAddress target = datagrams.targetOf(owners[from]);
        int to = from + 1;
        while (to < limit && sizes[to - 1] == size && sizes[to] <= size && datagrams.targetOf(owners[to]) == target) {
            to++;
        }
        return to;
    }

    /** Writes iovecs from the index of the first datagram on, one for each run of adjacent memory. Returns their number. */
    private int setVectors(int from, int to) {
        int count = 0;
        for (int next = from; next < to; count++) {
            long start = addresses[next];
            long end = start;
            while (next < to && addresses[next] == end) {
                end += sizes[next++];
            }
            messages.setVector(from + count, start, end - start);
        }
        return count;
    }
}
