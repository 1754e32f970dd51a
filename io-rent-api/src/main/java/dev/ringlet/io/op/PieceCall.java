package dev.ringlet.io.op;

import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A call that reads until the buffered bytes hold its piece. */
final class PieceCall<T extends @Nullable Object> extends ReadCall<T> {
    private static final byte[] NONE = {};

    private final Piece<T> piece;
    private final int limit;
    private int seenBytes;
    private int neededBytes = Piece.UNKNOWN;
    // What giveBack restores: a copy of the first bytes that were consumed, and the result if it holds the others.
    private byte[] takenHead = NONE;
    private byte[] takenPayload = NONE;

    PieceCall(ReadAhead ahead, Piece<T> piece, int limit, Completion<T> completion) {
        super(piece.name, ahead, completion);
        this.piece = piece;
        this.limit = limit;
    }

    @Override
    void advance(int moved) throws IOException {
        T found = arriving != null && neededBytes > ahead.bufferBytes ? join(arriving) : null;
        settle();
        if (found == null) {
            found = find(moved < 0);
        }
        if (found != null || moved < 0) {
            succeed(found);
        } else {
            fill(seenBytes, neededBytes - seenBytes);
        }
    }

    private @Nullable T find(boolean atEnd) throws IOException {
        ahead.slot.lock();
        try {
            ahead.checkNoGap(this);
            neededBytes = piece.measure(ahead.bytes, limit, seenBytes, atEnd);
            seenBytes = ahead.bytes.size();
            if (!ahead.has(neededBytes)) {
                return null;
            }
            int start = piece.payloadStart(ahead.bytes);
            byte[] head = piece.isConsumed ? ahead.bytes.peek(0, start < 0 ? neededBytes : start) : NONE;
            T result = ahead.take(piece, neededBytes, limit);
            takenHead = head;
            takenPayload = start >= 0 && result instanceof byte[] payload ? payload : NONE;
            return result;
        } finally {
            ahead.slot.unlock();
        }
    }

    /** Makes a large payload of the buffered bytes and those that complete it, which spares the latter a copy. */
    @SuppressWarnings("unchecked") // A piece with a payload has that as its result.
    private @Nullable T join(IoBuffer tail) {
        ByteQueue bytes = ahead.bytes;
        ahead.slot.lock();
        try {
            int start = piece.payloadStart(bytes);
            int missingBytes = neededBytes - seenBytes;
            if (start < 0 || bytes.size() != seenBytes || tail.readableBytes() < missingBytes) {
                return null;
            }
            byte[] head = bytes.peek(0, start);
            byte[] payload = new byte[neededBytes - start];
            System.arraycopy(bytes.array(), bytes.offset() + start, payload, 0, seenBytes - start);
            tail.readBytes(payload, seenBytes - start, missingBytes);
            bytes.skip(seenBytes);
            takenHead = head;
            takenPayload = payload;
            return (T) payload;
        } finally {
            ahead.slot.unlock();
        }
    }

    @Override
    boolean canGiveBack() {
        return true;
    }

    @Override
    public void giveBack(T result) {
        ahead.slot.lock();
        try {
            ahead.putBack(takenPayload, 0, takenPayload.length);
            ahead.putBack(takenHead, 0, takenHead.length);
            takenHead = NONE;
            takenPayload = NONE;
        } finally {
            ahead.slot.unlock();
        }
    }
}
