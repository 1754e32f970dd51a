package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;

/** An open file, whose calls run on the blocking pool. */
final class NioFile implements FileHandle {
    private final FileChannel file;
    private final boolean direct;
    private NioDriver driver;

    NioFile(NioDriver driver, FileChannel file, boolean direct) {
        this.driver = driver;
        this.direct = direct;
        this.file = file;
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
            if (direct && position >= file.size()) {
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
    public void close(Request request) {
        try {
            Offload.run(driver.setup, request, file::close);
        } catch (RejectedExecutionException full) {
            // A close must not be refused, and seldom blocks.
            discard();
            driver.nop(request);
        }
    }

    @Override
    public void discard() {
        NioFiles.closeQuietly(file);
    }
}
