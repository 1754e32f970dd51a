package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.internal.Lending;
import java.io.IOException;
import java.net.SocketException;
import org.jspecify.annotations.Nullable;

/** A call on a buffered reader that may have to read from the source. */
abstract class ReadCall<T extends @Nullable Object> extends ExclusiveCall<T> {
    private static final Lending<IoBuffer> BUFFERS = Lending.of(IoBuffer.class);
    private static final int LARGE_READ_BYTES = 64 * 1024;

    final ReadAhead ahead;

    // The buffer of the last step, until it is settled.
    @Nullable
    IoBuffer arriving;

    ReadCall(String name, ReadAhead ahead, Completion<T> completion) {
        super(name, ahead.slot, completion);
        this.ahead = ahead;
    }

    /**
     * Reads from the source. It asks for more than usual if {@code missingBytes} are known to be needed, but only while
     * they pour in, so that a peer cannot hold memory by announcing them.
     */
    final void fill(int bufferedBytes, int missingBytes) {
        int usual = StreamMemory.roomForRead(ahead.bufferBytes);
        boolean isLarge = ahead.isPouring && missingBytes > usual;
        int capacity = isLarge ? Math.max(usual, Math.min(missingBytes + usual, LARGE_READ_BYTES)) : usual;
        // A large array is what the heap may refuse, and nothing is lost if it does so now.
        if (bufferedBytes >= usual) {
            ahead.makeRoom(capacity);
        }
        if (allocateOrWait(ahead.stream, capacity, usual) instanceof IoBuffer buffer) {
            arriving = buffer;
            step(next -> ahead.source.submitRead(buffer, next));
        }
    }

    @Override
    final int countOf(BufResult<?> result) throws IOException {
        if (result.error() instanceof SocketException failure) {
            ahead.reset = failure;
        }
        int count = result.count();
        if (count < 0 && ahead.reset != null) {
            throw ahead.reset;
        }
        ahead.reset = count > 0 ? null : ahead.reset;
        ahead.isPouring = count >= ahead.bufferBytes;
        return count;
    }

    @Override
    final void settle() {
        if (arriving != null) {
            ahead.slot.lock();
            try {
                ahead.append(arriving);
            } finally {
                ahead.slot.unlock();
            }
            arriving.close();
            arriving = null;
        }
    }

    /** A plain read. One that is as large as the reader's buffer goes straight to the source. */
    static final class IntoBuffer extends ReadCall<BufResult<IoBuffer>> {
        private final IoBuffer buffer;
        private final IoBuffer view;

        IntoBuffer(ReadAhead ahead, IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
            super("read", ahead, completion);
            this.buffer = buffer;
            view = BUFFERS.viewForRead(buffer);
        }

        @Override
        void advance(int moved) throws IOException {
            settle();
            ahead.slot.lock();
            try {
                ahead.checkNoGap(this);
                ahead.bytes.moveTo(view);
            } finally {
                ahead.slot.unlock();
            }
            int count = view.readableBytes();
            if (count > 0 || moved < 0) {
                succeed(BufResult.of(buffer, count > 0 ? count : -1));
            } else if (view.capacity() >= ahead.bufferBytes) {
                step(next -> ahead.source.submitRead(view, next));
            } else {
                fill(0, 1);
            }
        }

        @Override
        BufResult<IoBuffer> resultOf(IOException failure) {
            return BufResult.failed(buffer, failure);
        }

        @Override
        void endLoan() {
            view.close();
        }
    }
}
