package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.FileLocks;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.linux.OpenFile;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.internal.Background;
import java.nio.channels.NonWritableChannelException;
import java.util.List;

/**
 * A local file that is open for reading alone, on Linux with native access. What is cached is read at once, which {@code
 * FileChannel} cannot do without the risk of waiting, and only the rest goes to the blocking pool.
 */
final class LinuxFile implements FileHandle {
    // With the file's limit on requests, it bounds what one task of the loop copies.
    private static final int MAX_BYTES_ON_THE_LOOP = 256 * 1024;

    private final OpenFile file;
    private NioDriver driver;

    LinuxFile(NioDriver driver, OpenFile file) {
        this.driver = driver;
        this.file = file;
    }

    @Override
    public int maxRequests() {
        return NioFile.MAX_REQUESTS;
    }

    @Override
    public int tryRead(Request request, IoBuffer buffer, int maxBytes, long position) {
        return file.read(Buffers.LENT.writeAddress(buffer), maxBytes, position);
    }

    @Override
    public int tryReadv(Request request, List<IoBuffer> buffers, long position) {
        return file.read(buffers, position);
    }

    @Override
    public long trySize() {
        return file.size();
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        long address = Buffers.LENT.writeAddress(buffer);
        finishOr(
                request,
                maxBytes <= MAX_BYTES_ON_THE_LOOP ? file.read(address, maxBytes, position) : WOULD_WAIT,
                () -> file.readWaiting(address, maxBytes, position));
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        int room = buffers.stream().mapToInt(Buffers.LENT::writable).sum();
        finishOr(
                request,
                room <= MAX_BYTES_ON_THE_LOOP ? file.read(buffers, position) : WOULD_WAIT,
                () -> file.readWaiting(buffers, position));
    }

    private void finishOr(Request request, int count, Offload.Work waiting) {
        if (count == WOULD_WAIT) {
            Offload.submit(driver.setup, request, waiting);
        } else {
            driver.finish(Call.finished(request, count));
        }
    }

    @Override
    public void sync(Request request, boolean metadata) {
        Offload.run(driver.setup, request, file::syncWaiting);
    }

    @Override
    public void size(Request request) {
        long size = file.size();
        Object outcome = size >= 0 ? size : Failures.general(request.name(), request.subject(), "statx has failed");
        driver.finish(Call.finished(request, outcome));
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        throw new NonWritableChannelException();
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        throw new NonWritableChannelException();
    }

    @Override
    public void truncate(Request request, long size) {
        throw new NonWritableChannelException();
    }

    @Override
    public void allocate(Request request, long position, long byteCount) {
        throw new NonWritableChannelException();
    }

    @Override
    public void tryLock(Request request) {
        throw new NonWritableChannelException();
    }

    @Override
    public void unlock(Request request) {
        driver.nop(request);
    }

    @Override
    public void attach(Driver owner) {
        driver = (NioDriver) owner;
    }

    @Override
    public boolean closesAtOnce() {
        return FileLocks.isFree(file.key()) && file.isQuickToRelease();
    }

    @Override
    public void close(Request request) {
        if (file.isQuickToRelease() && FileLocks.closeIfFree(file.key(), file::close)) {
            driver.nop(request);
        } else {
            Offload.submitRegardless(driver.setup, request, () -> {
                FileLocks.close(file.key(), file::close);
                return 0;
            });
        }
    }

    @Override
    public void discard() {
        if (!FileLocks.closeIfFree(file.key(), file::close)) {
            Background.execute(() -> FileLocks.closeQuietly(() -> FileLocks.close(file.key(), file::close)));
        }
    }
}
