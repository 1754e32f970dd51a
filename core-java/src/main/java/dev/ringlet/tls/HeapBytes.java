package dev.ringlet.tls;

import dev.ringlet.io.IoBuffer;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLException;

/** Received bytes that wait outside the pool. Their holder bounds them. A call that the heap refuses has changed nothing. */
final class HeapBytes implements ByteStore {
    private byte[] bytes = {};
    private int start;
    private int end;

    /** Consumes the buffer's bytes. */
    void append(IoBuffer source) {
        int byteCount = source.readableBytes();
        makeRoom(byteCount);
        source.readBytes(bytes, end, byteCount);
        end += byteCount;
    }

    /** Consumes the buffer's bytes, and puts them first. */
    void prepend(IoBuffer source) {
        int byteCount = source.readableBytes();
        if (byteCount > start) {
            moveTo(new byte[byteCount + readableBytes()], byteCount);
        }
        start -= byteCount;
        source.readBytes(bytes, start, byteCount);
    }

    /** Moves as many bytes as fit. */
    void drainTo(IoBuffer destination) {
        int byteCount = Math.min(readableBytes(), destination.writableBytes());
        destination.writeBytes(bytes, start, byteCount);
        start += byteCount;
    }

    void makeRoom(int byteCount) {
        if (byteCount > writableBytes()) {
            int needed = readableBytes() + byteCount;
            // Doubling keeps the cost for each byte constant when a record trickles in.
            moveTo(needed <= bytes.length ? bytes : new byte[Math.max(needed, 2 * readableBytes())], 0);
        }
    }

    private void moveTo(byte[] target, int offset) {
        int byteCount = readableBytes();
        System.arraycopy(bytes, start, target, offset, byteCount);
        bytes = target;
        start = offset;
        end = offset + byteCount;
    }

    @Override
    public int readableBytes() {
        return end - start;
    }

    @Override
    public int writableBytes() {
        return bytes.length - end;
    }

    @Override
    public byte getByte(int index) {
        return bytes[start + index];
    }

    @Override
    public void getBytes(byte[] destination, int offset, int byteCount) {
        System.arraycopy(bytes, start, destination, offset, byteCount);
    }

    @Override
    public void skip(int byteCount) {
        start += byteCount;
    }

    @Override
    public <R> R readInPlace(int byteCount, IoBuffer.InPlace<ByteBuffer, R, SSLException> action) throws SSLException {
        ByteBuffer view = ByteBuffer.wrap(bytes).slice(start, byteCount);
        R result = action.apply(view);
        start += view.position();
        return result;
    }

    @Override
    public <R> R writeInPlace(int byteCount, IoBuffer.InPlace<ByteBuffer, R, SSLException> action) throws SSLException {
        ByteBuffer view = ByteBuffer.wrap(bytes).slice(end, byteCount);
        R result = action.apply(view);
        end += view.position();
        return result;
    }
}
