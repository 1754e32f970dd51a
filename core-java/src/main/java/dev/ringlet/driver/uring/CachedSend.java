package dev.ringlet.driver.uring;

import static dev.ringlet.driver.ByteHandle.WOULD_WAIT;

import dev.ringlet.driver.Feature;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.Spares;
import dev.ringlet.driver.linux.OpenFile;
import dev.ringlet.sys.Memory;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** Sends the cached bytes of a file to a socket with direct calls, on any thread. See {@link FileHandle#sendCached}. */
final class CachedSend {
    // Up to here, a read and a send cost less than sendfile with the two calls that keep it from waiting.
    private static final int ALWAYS_COPIED_BYTES = 16 * 1024;
    private static final int MAX_COPIED_BYTES = 64 * 1024;
    private static final Spares<MemorySegment> BUFFERS =
            new Spares<>(() -> Arena.ofAuto().allocate(MAX_COPIED_BYTES, Long.BYTES));

    private CachedSend() {}

    static int send(Request request, OpenFile file, UringStream socket, long position, int maxBytes)
            throws IOException {
        int byteCount = maxBytes;
        boolean skipsCopy = maySkipCopy(file, socket, position, byteCount);
        if (!skipsCopy && byteCount > ALWAYS_COPIED_BYTES) {
            // The range may reach past the end, where nothing is cached.
            long size = file.size();
            if (size >= 0 && size - position < byteCount) {
                byteCount = (int) Math.max(size - position, 0);
                skipsCopy = maySkipCopy(file, socket, position, byteCount);
            }
        }
        MemorySegment buffer = BUFFERS.take();
        try {
            if (skipsCopy) {
                Memory.putLong(buffer.address(), position);
                socket.stopBlocking();
                return count(
                        Syscall.SENDFILE.call(socket.descriptor, file.descriptor(), buffer.address(), byteCount),
                        request);
            }
            int read =
                    byteCount == 0 ? 0 : file.read(buffer.address(), Math.min(byteCount, MAX_COPIED_BYTES), position);
            return read <= 0
                    ? read
                    : count(Syscall.send(socket.descriptor, buffer.address(), read, UringStream.SEND_FLAGS), request);
        } finally {
            BUFFERS.putBack(buffer);
        }
    }

    private static int count(long result, Request request) throws IOException {
        if (result == -Linux.EAGAIN()) {
            return FileHandle.NO_ROOM;
        }
        boolean isRefused = result == -Linux.EINVAL()
                || result == -Linux.ENOSYS()
                || result == -Linux.EPERM()
                || result == -Linux.EINTR();
        return isRefused ? WOULD_WAIT : Errors.check(result, request);
    }

    private static boolean maySkipCopy(OpenFile file, UringStream socket, long position, int byteCount) {
        return byteCount > ALWAYS_COPIED_BYTES
                && socket.driver.has(Feature.SPLICE)
                && file.isCached(position, byteCount);
    }
}
