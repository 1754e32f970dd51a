package dev.ringlet.driver.uring;

import dev.ringlet.sys.Memory;
import dev.ringlet.sys.generated.cmsghdr;
import dev.ringlet.sys.generated.iovec;
import dev.ringlet.sys.generated.mmsghdr;
import dev.ringlet.sys.generated.msghdr;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Reusable headers for {@code sendmmsg} and {@code recvmmsg}, each with an iovec and room for an address and for control
 * messages. The first also serves {@code sendmsg} and {@code recvmsg}. The memory lives as long as this object is reachable.
 * One thread at a time may use it.
 */
final class Messages {
    /** Where the data of a control message starts. */
    static final long CONTROL_DATA = cmsghdr.sizeof();

    private static final long HEADER_BYTES = mmsghdr.sizeof();
    private static final long VECTOR_BYTES = iovec.sizeof();
    private static final long NAME_BYTES = aligned(SocketAddresses.MAX_BYTES);
    // Enough for an in6_pktinfo and a segment size.
    private static final long CONTROL_BYTES = 64;

    private final MemorySegment memory;
    private final long headers;
    private final long vectors;
    private final long names;
    private final long controls;

    Messages(int capacity) {
        memory = Arena.ofAuto()
                .allocate(capacity * (HEADER_BYTES + VECTOR_BYTES + NAME_BYTES + CONTROL_BYTES), Long.BYTES);
        headers = memory.address();
        vectors = headers + capacity * HEADER_BYTES;
        names = vectors + capacity * VECTOR_BYTES;
        controls = names + capacity * NAME_BYTES;
    }

    private static long aligned(long byteCount) {
        return (byteCount + Long.BYTES - 1) & -Long.BYTES;
    }

    long header(int index) {
        return headers + index * HEADER_BYTES;
    }

    long name(int index) {
        return names + index * NAME_BYTES;
    }

    long control(int index) {
        return controls + index * CONTROL_BYTES;
    }

    /** A checked view of a name or of control data. */
    MemorySegment view(long address, long byteCount) {
        return memory.asSlice(address - headers, byteCount);
    }

    void setVector(int vector, long address, long byteCount) {
        Memory.putLong(vectors + vector * VECTOR_BYTES + iovec.iov_base$offset(), address);
        Memory.putLong(vectors + vector * VECTOR_BYTES + iovec.iov_len$offset(), byteCount);
    }

    /** Starts a message with no control data. Without name bytes, it has no address. */
    void begin(int index, int firstVector, int vectorCount, int nameBytes) {
        long header = header(index);
        Memory.putLong(header + msghdr.msg_name$offset(), nameBytes == 0 ? 0 : name(index));
        Memory.putInt(header + msghdr.msg_namelen$offset(), nameBytes);
        Memory.putLong(header + msghdr.msg_iov$offset(), vectors + firstVector * VECTOR_BYTES);
        Memory.putLong(header + msghdr.msg_iovlen$offset(), vectorCount);
        Memory.putLong(header + msghdr.msg_control$offset(), control(index));
        Memory.putLong(header + msghdr.msg_controllen$offset(), 0);
    }

    /** Appends a control message, and returns the address of its data. */
    long addControl(int index, int level, int type, long byteCount) {
        long used = controlBytes(index);
        long control = control(index) + used;
        Memory.putLong(control + cmsghdr.cmsg_len$offset(), CONTROL_DATA + byteCount);
        Memory.putInt(control + cmsghdr.cmsg_level$offset(), level);
        Memory.putInt(control + cmsghdr.cmsg_type$offset(), type);
        Memory.putLong(header(index) + msghdr.msg_controllen$offset(), used + CONTROL_DATA + aligned(byteCount));
        return control + CONTROL_DATA;
    }

    /** Makes a message ready to receive into some memory, with all its room for an address and for control data. */
    void beginReceive(int index, long address, int byteCount) {
        setVector(index, address, byteCount);
        begin(index, index, 1, (int) SocketAddresses.MAX_BYTES);
        Memory.putLong(header(index) + msghdr.msg_controllen$offset(), CONTROL_BYTES);
    }

    int nameBytes(int index) {
        return Memory.getInt(header(index) + msghdr.msg_namelen$offset());
    }

    long controlBytes(int index) {
        return Memory.getLong(header(index) + msghdr.msg_controllen$offset());
    }

    int flags(int index) {
        return Memory.getInt(header(index) + msghdr.msg_flags$offset());
    }

    /** The number of bytes that {@code recvmmsg} has put into a message. */
    int count(int index) {
        return Memory.getInt(header(index) + mmsghdr.msg_len$offset());
    }
}
