package dev.ringlet.driver.uring;

import static dev.ringlet.driver.ByteHandle.WOULD_WAIT;

import dev.ringlet.driver.Feature;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.linux.OpenFile;
import dev.ringlet.sys.Memory;
import dev.ringlet.sys.Syscall;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** Sends the cached bytes of a file to a socket with direct calls, on the socket's loop. See {@link FileHandle#sendCached}. */
final class CachedSend {
    // Up to here, a read and a send cost less than sendfile with the four calls that keep it from waiting.
    private static final int ALWAYS_COPIED_BYTES = 16 * 1024;
    private static final int MAX_COPIED_BYTES = 64 * 1024;
    private static final ThreadLocal<MemorySegment> SCRATCH =
            ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(MAX_COPIED_BYTES, Long.BYTES));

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
        long scratch = SCRATCH.get().address();
        long result;
        if (skipsCopy) {
            long count = byteCount;
            Memory.putLong(scratch, position);
            result = socket.withoutBlocking(
                    () -> Syscall.SENDFILE.call(socket.descriptor, file.descriptor(), scratch, count));
        } else {
            int count = byteCount == 0 ? 0 : file.read(scratch, Math.min(byteCount, MAX_COPIED_BYTES), position);
            if (count <= 0) {
                return count;
            }
            result = Syscall.send(socket.descriptor, scratch, count, Linux.MSG_NOSIGNAL() | Linux.MSG_DONTWAIT());
        }
        socket.driver.countSyscall();
        if (result == -Linux.EAGAIN()) {
            socket.awaitRoom(request, request::onRetry);
            return FileHandle.AWAITS_ROOM;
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
