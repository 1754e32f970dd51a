package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.FileLocks;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.List;
import java.util.stream.Stream;

/** An open file, whose calls run on the blocking pool. */
final class NioFile implements FileHandle {
    // A quarter of the blocking pool's threads, by default.
    static final int MAX_REQUESTS = 16;
    private static final int MAX_JOINED_BYTES = 64 * 1024;

    private final FileChannel file;
    private final Object key;
    // It is 0 unless the file was opened for direct I/O.
    private final long directBlockBytes;
    private NioDriver driver;

    NioFile(NioDriver driver, FileChannel file, Object key, long directBlockBytes) {
        this.key = key;
        this.driver = driver;
        this.directBlockBytes = directBlockBytes;
        this.file = file;
    }

    @Override
    public int maxRequests() {
        return MAX_REQUESTS;
    }

    @Override
    public boolean isDirect() {
        return directBlockBytes != 0;
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        ByteBuffer window = Buffers.LENT.writeWindow(buffer, maxBytes);
        Offload.submit(driver.setup, request, () -> move(window, position, true));
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        ByteBuffer window = Buffers.LENT.readWindow(buffer);
        Offload.submit(driver.setup, request, () -> move(window, position, false));
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        Offload.submit(driver.setup, request, () -> moveEach(NioBytes.windows(buffers, true), position, true));
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        Offload.submit(driver.setup, request, () -> moveEach(NioBytes.windows(buffers, false), position, false));
    }

    private int move(ByteBuffer window, long position, boolean reading) throws IOException {
        if (reading) {
            return readAt(window, position);
        }
        return position == NO_POSITION ? file.write(window) : file.write(window, position);
    }

    private int readAt(ByteBuffer window, long position) throws IOException {
        try {
            return Math.max(file.read(window, position), 0);
        } catch (IOException e) {
            // After a short last block the position is unaligned, which the JDK refuses for direct I/O even at the end.
            if (isDirect() && position >= file.size()) {
                return 0;
            }
            throw e;
        }
    }

    // FileChannel has no call that is both positional and vectored.
    private int moveEach(ByteBuffer[] windows, long position, boolean reading) throws IOException {
        if (position == NO_POSITION) {
            return (int) file.write(windows);
        }
        if (isDirect() && !(reading && position >= file.size())) {
            // The JDK would refuse a buffer only after those in front of it had been transferred.
            for (ByteBuffer window : windows) {
                checkAligned(window);
            }
        }
        int wanted = Stream.of(windows).mapToInt(ByteBuffer::remaining).sum();
        if (!reading && !isDirect() && wanted <= MAX_JOINED_BYTES) {
            // Each write may wait for the disk.
            ByteBuffer joined = ByteBuffer.allocate(wanted);
            Stream.of(windows).forEach(joined::put);
            return file.write(joined.flip(), position);
        }
        int total = 0;
        for (ByteBuffer window : windows) {
            try {
                total += move(window, position + total, reading);
            } catch (IOException e) {
                // The progress must be reported. The next call meets the failure again.
                if (total == 0) {
                    throw e;
                }
            }
            if (window.hasRemaining()) {
                break;
            }
        }
        return total;
    }

    private void checkAligned(ByteBuffer window) throws IOException {
        String problem = " is not a multiple of the block size (" + directBlockBytes + ")";
        if (window.remaining() % directBlockBytes != 0) {
            throw new IOException("the length " + window.remaining() + problem);
        } else if (MemorySegment.ofBuffer(window).address() % directBlockBytes != 0) {
            throw new IOException("the address of the buffer's bytes" + problem);
        }
    }

    @Override
    public void sync(Request request, boolean metadata) {
        Offload.run(driver.setup, request, () -> file.force(metadata));
    }

    @Override
    public void size(Request request) {
        Offload.submit(driver.setup, request, file::size);
    }

    @Override
    public void truncate(Request request, long size) {
        Offload.run(driver.setup, request, () -> file.truncate(size));
    }

    @Override
    public void allocate(Request request, long position, long byteCount) {
        throw NioDriver.unsupported("way to reserve disk space");
    }

    @Override
    public void attach(Driver owner) {
        driver = (NioDriver) owner;
    }

    @Override
    public void tryLock(Request request) {
        Offload.submit(driver.setup, request, () -> FileLocks.tryLock(key, file) ? 1 : 0);
    }

    @Override
    public void unlock(Request request) {
        Offload.submitRegardless(driver.setup, request, () -> {
            FileLocks.unlock(key, file);
            return 0;
        });
    }

    @Override
    public void close(Request request) {
        Offload.submitRegardless(driver.setup, request, () -> {
            FileLocks.close(key, file);
            return 0;
        });
    }

    @Override
    public void discard() {
        FileLocks.closeQuietly(() -> FileLocks.close(key, file));
    }
}
