package dev.ringlet.sim;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/** A descriptor that supplies {@link Content} and records what it is given, always in pieces of a random size. */
abstract class SimBytes extends SimHandle implements ByteHandle {
    /** How many bytes it supplies in all. */
    final int length;

    private final ByteArrayOutputStream written = new ByteArrayOutputStream();

    SimBytes(SimDriver driver) {
        super(driver);
        length = world.between(0, 600);
    }

    /** Takes some bytes, or none at the end. Returns null if it is too early. */
    abstract byte[] supply(long position, int maxBytes);

    /** Whether a write goes through now. */
    abstract boolean accepts(long position, byte[] bytes);

    final byte[] piece(long offset, int maxBytes) {
        int most = Math.clamp(length - offset, 0, maxBytes);
        return Content.of(number, offset, most == 0 ? 0 : shortened(most));
    }

    /** Writes some of the bytes, and returns their number. */
    final int consume(long position, byte[] bytes) {
        byte[] part = Arrays.copyOf(bytes, shortened(bytes.length));
        if (!accepts(position, part)) {
            return 0;
        }
        written.writeBytes(part);
        return part.length;
    }

    /** What was written since the last call. */
    final byte[] takeWritten() {
        byte[] bytes = written.toByteArray();
        written.reset();
        return bytes;
    }

    final int shortened(int byteCount) {
        return world.chance(40) ? byteCount : world.between(1, byteCount);
    }

    @Override
    public final void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        readInto(request, List.of(buffer), maxBytes, position);
    }

    @Override
    public final void readv(Request request, List<IoBuffer> buffers, long position) {
        readInto(request, buffers, room(buffers), position);
    }

    private void readInto(Request request, List<IoBuffer> buffers, int maxBytes, long position) {
        submit(request, flight -> count(flight, fill(flight, buffers, maxBytes, position)));
    }

    private int fill(Object caller, List<IoBuffer> buffers, int maxBytes, long position) {
        if (!areLent(caller, buffers) || !(supply(position, maxBytes) instanceof byte[] bytes)) {
            return WOULD_WAIT;
        }
        int done = 0;
        for (IoBuffer buffer : buffers) {
            ByteBuffer window = Buffers.LENT.writeWindow(buffer, bytes.length - done);
            int share = window.remaining();
            window.put(bytes, done, share);
            done += share;
        }
        return bytes.length;
    }

    @Override
    public final void write(Request request, IoBuffer buffer, long position) {
        writev(request, List.of(buffer), position);
    }

    @Override
    public final void writev(Request request, List<IoBuffer> buffers, long position) {
        submit(request, flight -> count(flight, drain(flight, buffers, position)));
    }

    private int drain(Object caller, List<IoBuffer> buffers, long position) {
        if (!areLent(caller, buffers)) {
            return WOULD_WAIT;
        }
        ByteBuffer all = ByteBuffer.allocate(
                buffers.stream().mapToInt(Buffers.LENT::readable).sum());
        buffers.forEach(buffer -> all.put(Buffers.LENT.readWindow(buffer)));
        int count = consume(position, all.array());
        return count > 0 ? count : WOULD_WAIT;
    }

    private static void count(Flight flight, int count) {
        if (count != WOULD_WAIT) {
            flight.count(count);
        }
    }

    @Override
    public final int tryRead(Request request, IoBuffer buffer, int maxBytes, long position) throws Injected {
        return attempt(request, () -> fill(request, List.of(buffer), maxBytes, position));
    }

    @Override
    public final int tryReadv(Request request, List<IoBuffer> buffers, long position) throws Injected {
        return attempt(request, () -> fill(request, buffers, room(buffers), position));
    }

    @Override
    public final int tryWrite(Request request, IoBuffer buffer, long position) throws Injected {
        return tryWritev(request, List.of(buffer), position);
    }

    @Override
    public final int tryWritev(Request request, List<IoBuffer> buffers, long position) throws Injected {
        return attempt(request, () -> drain(request, buffers, position));
    }

    private static int room(List<IoBuffer> buffers) {
        return buffers.stream().mapToInt(Buffers.LENT::writable).sum();
    }

    private boolean areLent(Object caller, List<IoBuffer> buffers) {
        boolean lent = buffers.stream().allMatch(IoBuffer::isLent);
        world.check(lent, caller, "holds a buffer that is not lent");
        return lent;
    }
}
