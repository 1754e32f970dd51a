package dev.ringlet.differential;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a {@code RingFile} promises, in calls on a {@link FileChannel}. Unlike the JDK, Ringlet does not ask whether a direct
 * transfer of no bytes is aligned.
 */
final class JdkFile {
    final FileChannel channel;

    private final boolean appends;
    private final boolean isDirect;
    private @Nullable FileLock lock;

    JdkFile(Opening opening) throws IOException {
        channel = opening.onJdk();
        appends = opening.options().contains(StandardOpenOption.APPEND);
        isDirect = opening.options().contains(Opening.DIRECT);
    }

    int read(ByteBuffer into, long position) throws IOException {
        try {
            return channel.read(into, isDirect && !into.hasRemaining() ? 0 : position);
        } catch (IOException e) {
            // Unlike the JDK, Ringlet reports the end to a direct read that is not aligned, as after a short last
            // block.
            if (isDirect && channel.isOpen() && position >= channel.size()) {
                return -1;
            }
            throw e;
        }
    }

    int readExact(ByteBuffer into, long position) throws IOException {
        do {
            if (read(into, position + into.position()) < 0 && into.hasRemaining()) {
                throw new EOFException();
            }
        } while (into.hasRemaining());
        return into.position();
    }

    /** A channel has no vectored call at a position, so this is one read that is then dealt out. */
    int readv(List<ByteBuffer> into, long position) throws IOException {
        ByteBuffer joined = ByteBuffer.allocate(
                into.stream().mapToInt(ByteBuffer::remaining).sum());
        int count = read(joined, position);
        joined.flip();
        for (ByteBuffer piece : into) {
            int share = Math.min(piece.remaining(), joined.remaining());
            piece.put(joined.array(), joined.position(), share);
            joined.position(joined.position() + share);
        }
        return count;
    }

    int write(byte[] bytes, long position) throws IOException {
        if (isDirect && bytes.length == 0) {
            return channel.write(ByteBuffer.wrap(bytes), 0);
        }
        return appends && position >= 0
                ? channel.write(ByteBuffer.wrap(bytes))
                : channel.write(ByteBuffer.wrap(bytes), position);
    }

    boolean tryLock() throws IOException {
        try {
            lock = channel.tryLock();
        } catch (OverlappingFileLockException heldInThisJvm) {
            // The lock is this file's own or another's, and stays so.
        }
        return lock != null;
    }

    void unlock() throws IOException {
        if (!channel.isOpen()) {
            throw new ClosedChannelException();
        } else if (lock != null) {
            lock.release();
            lock = null;
        }
    }
}
