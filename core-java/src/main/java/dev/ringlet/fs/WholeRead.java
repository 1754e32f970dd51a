package dev.ringlet.fs;

import dev.ringlet.driver.BlockingFiles;
import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.FileKey;
import dev.ringlet.driver.FileLocks;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Reads a whole file: at once if it is small and cached, and otherwise on the blocking pool. Its size is only a hint. */
final class WholeRead extends PoolWork<byte[]> {
    private static final int MAX_ARRAY_BYTES = Integer.MAX_VALUE - 8;
    private static final int MAX_BYTES_ON_A_LOOP = 64 * 1024;
    private static final int MAX_BYTES_AT_ONCE = 1 << 20;
    private static final int FIRST_GUESS_BYTES = 8 * 1024;
    // The files in /sys claim a page each, whatever they hold.
    private static final int MAX_PAGE_BYTES = 64 * 1024;

    private final int maxBytes;

    WholeRead(Loop loop, Path path, int maxBytes, Completion<byte[]> completion) {
        super(loop, path, completion);
        if (maxBytes < 0) {
            throw new IllegalArgumentException("maxBytes must not be negative, but is " + maxBytes);
        }
        this.maxBytes = Math.min(maxBytes, MAX_ARRAY_BYTES);
    }

    @Override
    public String name() {
        return "readAllBytes";
    }

    Operation<byte[]> start() {
        return AtOnce.tries(resource.loop(), completion, this::readCached) ? Operation.finished() : submit();
    }

    private byte @Nullable [] readCached() throws IOException {
        if (!(resource.loop().driver().files().tryOpen(path, OpenOptions.READING) instanceof FileHandle file)) {
            return null;
        }
        try {
            long size = file.trySize();
            int limit = Math.min(maxBytes, Loop.current() == null ? MAX_BYTES_AT_ONCE : MAX_BYTES_ON_A_LOOP);
            return size < 0 || size > limit ? null : readCached(file, (int) size);
        } finally {
            file.discard();
        }
    }

    private byte @Nullable [] readCached(FileHandle file, int size) throws IOException {
        // One byte more shows whether the file has grown.
        try (IoBuffer buffer = IoBuffer.allocate(size + 1)) {
            Buffers.LENT.lend(buffer, name());
            try {
                if (file.tryRead(this, buffer, size + 1, 0) != size) {
                    return null;
                }
                Buffers.LENT.filled(buffer, size);
            } finally {
                Buffers.LENT.release(buffer);
            }
            return buffer.readBytes();
        } catch (BufferLimitException poolIsFull) {
            return null;
        }
    }

    @Override
    byte[] work() throws IOException {
        FileKey key = BlockingFiles.check(this, path);
        FileChannel file = FileChannel.open(path);
        try (Closeable _ = () -> FileLocks.close(key == null ? file : key, file)) {
            long size = file.size();
            if (size > Math.max(maxBytes, MAX_PAGE_BYTES)) {
                throw tooLarge();
            }
            return readToEnd(file, new byte[(int) Math.min(size > 0 ? size : FIRST_GUESS_BYTES, maxBytes)]);
        }
    }

    private byte[] readToEnd(FileChannel file, byte[] guess) throws IOException {
        byte[] bytes = guess;
        int length = 0;
        for (ByteBuffer next = ByteBuffer.allocate(1); ; ) {
            checkWanted();
            if (length < bytes.length) {
                int count = file.read(ByteBuffer.wrap(bytes, length, Math.min(bytes.length - length, PIECE_BYTES)));
                if (count < 0) {
                    return Arrays.copyOf(bytes, length);
                }
                length += count;
            } else if (file.read(next.clear()) < 0) {
                return bytes;
            } else if (length == maxBytes) {
                throw tooLarge();
            } else {
                bytes = Arrays.copyOf(bytes, (int) Math.min(2L * length + FIRST_GUESS_BYTES, maxBytes));
                bytes[length++] = next.get(0);
            }
        }
    }

    private IOException tooLarge() {
        return Failures.general(name(), path, "the file has more than " + maxBytes + " bytes; read it in parts");
    }
}
