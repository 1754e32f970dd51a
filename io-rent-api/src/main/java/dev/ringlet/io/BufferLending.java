package dev.ringlet.io;

import dev.ringlet.io.internal.Lending;
import dev.ringlet.io.memory.Chunk;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** Gives drivers and this module's other packages the unchecked side of {@link IoBuffer}. */
final class BufferLending extends Lending<IoBuffer> {
    @Override
    public void lend(IoBuffer buffer, String operation) {
        buffer.enterToLend(operation);
        buffer.leaveLentTo(operation);
    }

    @Override
    public IoBuffer viewForRead(IoBuffer buffer) {
        return buffer.viewForRead();
    }

    @Override
    public void release(IoBuffer buffer) {
        buffer.endLoan();
    }

    @Override
    public int readable(IoBuffer buffer) {
        return buffer.writePosition - buffer.readPosition;
    }

    @Override
    public int writable(IoBuffer buffer) {
        return buffer.freeSpace();
    }

    @Override
    public long readAddress(IoBuffer buffer) {
        return buffer.address + buffer.readPosition;
    }

    @Override
    public long writeAddress(IoBuffer buffer) {
        return buffer.address + buffer.writePosition;
    }

    @Override
    public ByteBuffer readWindow(IoBuffer buffer) {
        return window(buffer).limit(buffer.writePosition).position(buffer.readPosition);
    }

    @Override
    public ByteBuffer writeWindow(IoBuffer buffer, int maxBytes) {
        int end = buffer.writePosition + Math.min(maxBytes, writable(buffer));
        return window(buffer).limit(end).position(buffer.writePosition);
    }

    private static ByteBuffer window(IoBuffer buffer) {
        if (buffer.window == null) {
            buffer.window = buffer.memory.asByteBuffer();
        }
        return buffer.window;
    }

    @Override
    public void filled(IoBuffer buffer, int byteCount) {
        buffer.writePosition += byteCount;
    }

    @Override
    public void drained(IoBuffer buffer, int byteCount) {
        buffer.consume(byteCount);
    }

    @Override
    public boolean isView(IoBuffer buffer) {
        return buffer.parent != null;
    }

    @Override
    public IoBuffer relocate(IoBuffer buffer) {
        IoBuffer keeper = new IoBuffer(buffer.capacity(), owner -> BufferPool.takeRegardless(owner, buffer.capacity()));
        int start = buffer.readPosition;
        MemorySegment.copy(buffer.memory, start, keeper.memory, start, readable(buffer));
        keeper.memory.asSlice(0, start).fill((byte) 0);
        buffer.scrubbedUpTo = 0;
        Chunk fresh = Objects.requireNonNull(keeper.chunk);
        Chunk old = Objects.requireNonNull(buffer.chunk);
        rebase(buffer, fresh.handTo(buffer, old));
        rebase(keeper, old.handTo(keeper, fresh));
        return keeper;
    }

    private static void rebase(IoBuffer buffer, Chunk chunk) {
        buffer.chunk = chunk;
        buffer.memory = chunk.memory();
        buffer.address = buffer.memory.address();
        buffer.window = null;
    }

    @Override
    public IoBuffer allocate(int capacity, Runnable onFree) {
        return IoBuffer.allocate(capacity, onFree);
    }

    @Override
    public Set<IntSupplier> stocks() {
        return BufferPool.STOCKS;
    }

    @Override
    public @Nullable Attachment attachment(IoBuffer buffer) {
        return buffer.attachment;
    }

    @Override
    public boolean attach(IoBuffer buffer, Attachment attachment) {
        if (!buffer.tryEnter()) {
            return false;
        }
        Attachment previous = buffer.attachment;
        buffer.attachment = attachment;
        buffer.leave();
        if (previous != null) {
            previous.detached();
        }
        return true;
    }

    @Override
    public @Nullable IOException peekFailure(@Nullable Object result) {
        return result instanceof BufResult<?> outcome ? outcome.peekError() : null;
    }
}
