package dev.ringlet.tls;

import dev.ringlet.io.IoBuffer;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLException;

/** What the engine decrypts from or into: a buffer, or the heap while the pool is short. The methods are {@link IoBuffer}'s. */
sealed interface ByteStore permits ByteStore.Pooled, HeapBytes {
    int readableBytes();

    int writableBytes();

    byte getByte(int index);

    void getBytes(byte[] destination, int offset, int byteCount);

    void skip(int byteCount);

    <R> R readInPlace(int byteCount, IoBuffer.InPlace<ByteBuffer, R, SSLException> action) throws SSLException;

    <R> R writeInPlace(int byteCount, IoBuffer.InPlace<ByteBuffer, R, SSLException> action) throws SSLException;

    record Pooled(IoBuffer buffer) implements ByteStore {
        @Override
        public int readableBytes() {
            return buffer.readableBytes();
        }

        @Override
        public int writableBytes() {
            return buffer.writableBytes();
        }

        @Override
        public byte getByte(int index) {
            return buffer.getByte(index);
        }

        @Override
        public void getBytes(byte[] destination, int offset, int byteCount) {
            buffer.getBytes(0, destination, offset, byteCount);
        }

        @Override
        public void skip(int byteCount) {
            buffer.skip(byteCount);
        }

        @Override
        public <R> R readInPlace(int byteCount, IoBuffer.InPlace<ByteBuffer, R, SSLException> action)
                throws SSLException {
            return buffer.readInPlace(byteCount, action);
        }

        @Override
        public <R> R writeInPlace(int byteCount, IoBuffer.InPlace<ByteBuffer, R, SSLException> action)
                throws SSLException {
            return buffer.writeInPlace(byteCount, action);
        }
    }
}
