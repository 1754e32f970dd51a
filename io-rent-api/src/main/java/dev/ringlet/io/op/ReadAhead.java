package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferedRentReader;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.internal.Handles;
import dev.ringlet.io.internal.LoopContext;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.net.SocketException;
import java.nio.channels.ReadPendingException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The bytes that a {@link BufferedRentReader} has read ahead. Any thread may use it, one call at a time.
 *
 * <p>A {@code poll} serves a call whose bytes are here, with no operation. In any other case, a failure included, it changes
 * nothing and says so, and the caller submits the call, which becomes a {@link ReadCall}.
 */
public final class ReadAhead {
    /** What {@link #pollNumber} returns for none. A number that is this one is left to an operation. */
    public static final long NO_NUMBER = Long.MIN_VALUE;

    private static final VarHandle OF_READER =
            Handles.field(MethodHandles.lookup(), BufferedRentReader.class, "ahead", ReadAhead.class);

    public final RentReader source;
    final @Nullable RentStream stream;
    final int bufferBytes;
    final Slot slot = new Slot();

    // The slot's lock guards these three, because giveBack and size may come from any thread.
    final ByteQueue bytes = new ByteQueue();
    // Set if bytes were lost. The stream would go on with a gap, so all later calls fail.
    private @Nullable Throwable gap;
    // It changes whenever bytes that were consumed may be overwritten.
    private int version;

    // These two belong to the pending call.
    // A socket reports a reset once, perhaps to a cancelled call, and then a clean end.
    @Nullable
    SocketException reset;

    // Whether the last read brought all that is usually asked for.
    boolean isPouring;

    public ReadAhead(RentReader source, @Nullable RentStream stream, int bufferBytes) {
        this.source = source;
        this.stream = stream;
        this.bufferBytes = bufferBytes;
    }

    public static ReadAhead of(BufferedRentReader reader) {
        return (ReadAhead) OF_READER.get(reader);
    }

    public int size() {
        slot.lock();
        int size = bytes.size();
        slot.unlock();
        return size;
    }

    /** Returns the next piece, or null. It draws on the budget of the {@code caller}, which is the current loop, if any. */
    public <T extends @Nullable Object> @Nullable T poll(Piece<T> piece, int limit, @Nullable LoopContext caller) {
        piece.checkLimit(limit);
        if (!lockIfReady()) {
            return null;
        }
        try {
            int byteCount = piece.measure(bytes, limit, 0, false);
            return has(byteCount) && TaskBudget.spend(caller) ? take(piece, byteCount, limit) : null;
        } catch (IOException | OutOfMemoryError reportedByTheOperation) {
            return null;
        } finally {
            slot.unlock();
        }
    }

    /** As {@link #poll(Piece, int, LoopContext)}, for a number of 1, 2, 4 or 8 bytes, which it does not box. */
    public long pollNumber(int width, boolean isLittleEndian, @Nullable LoopContext caller) {
        if (!lockIfReady()) {
            return NO_NUMBER;
        }
        try {
            long number = has(width) ? bytes.firstNumber(width, isLittleEndian) : NO_NUMBER;
            if (number == NO_NUMBER || !TaskBudget.spend(caller)) {
                return NO_NUMBER;
            }
            bytes.skip(width);
            return number;
        } finally {
            slot.unlock();
        }
    }

    /** Moves from {@code minBytes} to {@code maxBytes} bytes, or returns null. It draws on the task's budget. */
    public @Nullable BufResult<IoBuffer> poll(IoBuffer buffer, int minBytes, int maxBytes) {
        return move(buffer, minBytes, maxBytes, LoopContext.current());
    }

    /** Moves some bytes for a thread that may block, and returns the count, which may be 0. */
    public int poll(byte[] destination, int offset, int maxBytes) {
        if (!lockIfReady()) {
            return 0;
        }
        try {
            return bytes.moveTo(destination, offset, maxBytes);
        } finally {
            slot.unlock();
        }
    }

    /** Returns the next byte, unsigned, for a thread that may block, or -1. */
    public int pollByte() {
        if (!lockIfReady()) {
            return -1;
        }
        try {
            return bytes.takeByte();
        } finally {
            slot.unlock();
        }
    }

    public <T extends @Nullable Object> Operation<T> submit(Piece<T> piece, int limit, Completion<T> completion) {
        piece.checkLimit(limit);
        // A result that waits for its delivery may yet come back, so an operation must keep later calls out meanwhile.
        if (LoopContext.deliversAtOnce() && takeRevocably(piece, limit) instanceof Taken<T> taken) {
            Completion.<T>deliver(completion, taken.result, null);
            return taken;
        }
        return new PieceCall<>(this, piece.snapshot(), limit, completion).start(ReadPendingException::new);
    }

    public Operation<BufResult<IoBuffer>> read(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return readsAtOnce(buffer, 1, Integer.MAX_VALUE, completion)
                ? Operation.finished()
                : new ReadCall.IntoBuffer(this, buffer, completion).start(ReadPendingException::new);
    }

    /** Completes a read of {@code minBytes} to {@code maxBytes} bytes if they are here, and tells whether it did. */
    public boolean readsAtOnce(
            IoBuffer buffer, int minBytes, int maxBytes, Completion<BufResult<IoBuffer>> completion) {
        BufResult<IoBuffer> result = LoopContext.deliversAtOnce() ? move(buffer, minBytes, maxBytes, null) : null;
        if (result != null) {
            Completion.deliver(completion, result, null);
        }
        return result != null;
    }

    /** Tells whether a piece of this measure is all here. Needs the lock, like the next three. */
    boolean has(int byteCount) {
        return byteCount != Piece.UNKNOWN && byteCount <= bytes.size();
    }

    /** Makes a result of the next bytes, and only then consumes them. */
    <T extends @Nullable Object> T take(Piece<T> piece, int byteCount, int limit) {
        T result = piece.decode(bytes, byteCount, limit);
        if (piece.isConsumed) {
            bytes.skip(byteCount);
        }
        return result;
    }

    void append(IoBuffer arrived) {
        version++;
        try {
            bytes.append(arrived, arrived.readableBytes());
        } catch (OutOfMemoryError heapIsFull) {
            gap = heapIsFull;
        }
    }

    void checkNoGap(Object call) throws IOException {
        if (gap != null) {
            throw new IOException(call + ": bytes were lost, since the heap was full", gap);
        }
    }

    void makeRoom(int byteCount) {
        slot.lock();
        try {
            version++;
            bytes.makeRoom(byteCount);
        } finally {
            slot.unlock();
        }
    }

    /** Puts consumed bytes back at the front. Needs the lock. */
    void putBack(byte[] front, int from, int to) {
        version++;
        try {
            bytes.prepend(from == 0 && to == front.length ? front : Arrays.copyOfRange(front, from, to));
        } catch (OutOfMemoryError heapIsFull) {
            gap = heapIsFull;
        }
    }

    private boolean lockIfReady() {
        if (!slot.lockIfIdle()) {
            return false;
        }
        if (gap == null) {
            return true;
        }
        slot.unlock();
        return false;
    }

    private @Nullable BufResult<IoBuffer> move(
            IoBuffer buffer, int minBytes, int maxBytes, @Nullable LoopContext payer) {
        if (minBytes <= 0 || buffer.isLent() || buffer.isClosed() || !lockIfReady()) {
            return null;
        }
        try {
            int byteCount = Math.min(Math.min(bytes.size(), maxBytes), buffer.writableBytes());
            if (byteCount < minBytes || !TaskBudget.spend(payer)) {
                return null;
            }
            BufResult<IoBuffer> result = BufResult.of(buffer, byteCount);
            bytes.moveTo(buffer, byteCount);
            return result;
        } finally {
            slot.unlock();
        }
    }

    private <T extends @Nullable Object> @Nullable Taken<T> takeRevocably(Piece<T> piece, int limit) {
        if (!lockIfReady()) {
            return null;
        }
        try {
            int byteCount = piece.measure(bytes, limit, 0, false);
            if (!has(byteCount)) {
                return null;
            }
            Taken<T> taken = new Taken<>(piece.isConsumed ? byteCount : 0);
            taken.result = take(piece, byteCount, limit);
            return taken;
        } catch (IOException | OutOfMemoryError reportedByTheOperation) {
            return null;
        } finally {
            slot.unlock();
        }
    }

    /** The handle of a call that was over at once. Its bytes stay where they lay until a later call reads the source. */
    private final class Taken<T extends @Nullable Object> implements Operation<T> {
        private final byte[] array = bytes.array();
        private final int offset = bytes.offset();
        private final int takenAt = version;
        private int byteCount;
        private @Nullable T result;

        Taken(int byteCount) {
            this.byteCount = byteCount;
        }

        @Override
        public void cancel() {}

        @Override
        public void giveBack(T unwanted) {
            slot.lock();
            try {
                if (byteCount > 0) {
                    if (takenAt != version) {
                        throw new IllegalStateException("giveBack belongs before the reader's next call");
                    }
                    putBack(array, offset, offset + byteCount);
                    byteCount = 0;
                }
            } finally {
                slot.unlock();
            }
        }
    }
}
