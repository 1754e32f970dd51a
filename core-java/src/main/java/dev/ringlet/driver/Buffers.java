package dev.ringlet.driver;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.internal.Lending;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** The drivers' access to buffers that are lent to them. */
public final class Buffers {
    public static final Lending<IoBuffer> LENT = Lending.of(IoBuffer.class);

    /** The most buffers that one vectored call passes on: the kernel's IOV_MAX. */
    public static final int MAX_VECTOR = 1024;

    private Buffers() {}

    /** The leading buffers that have room, or bytes: as many as one call can take and an int can count. */
    public static List<IoBuffer> vector(List<IoBuffer> buffers, boolean reading) {
        List<IoBuffer> chosen = new ArrayList<>();
        long total = 0;
        for (IoBuffer buffer : buffers) {
            int length = span(buffer, reading);
            total += length;
            if (chosen.size() == MAX_VECTOR || total > Integer.MAX_VALUE) {
                break;
            }
            if (length > 0) {
                chosen.add(buffer);
            }
        }
        return chosen;
    }

    /** Lends all the buffers, or throws and lends none. */
    public static void lendAll(List<IoBuffer> buffers, String operation) {
        int lent = 0;
        try {
            for (; lent < buffers.size(); lent++) {
                LENT.lend(buffers.get(lent), operation);
            }
        } catch (RuntimeException e) {
            buffers.subList(0, lent).forEach(LENT::release);
            throw e;
        }
    }

    /** How many bytes a read into the buffer, or a write from it, could move. */
    public static int span(IoBuffer buffer, boolean reading) {
        return reading ? LENT.writable(buffer) : LENT.readable(buffer);
    }

    /** The part of the buffer that {@link #span} counts. */
    public static ByteBuffer window(IoBuffer buffer, boolean reading) {
        return reading ? LENT.writeWindow(buffer, Integer.MAX_VALUE) : LENT.readWindow(buffer);
    }

    /** Records that a read, or a write, moved this many bytes. */
    public static void advance(IoBuffer buffer, int byteCount, boolean reading) {
        if (reading) {
            LENT.filled(buffer, byteCount);
        } else {
            LENT.drained(buffer, byteCount);
        }
    }
}
