package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.List;

/** A standard stream. These cannot be selected, so writes use the blocking pool and reads a {@link StandardInput}. */
final class NioStandard implements ByteHandle {
    private static final int MAX_WRITE_BYTES = 8192;

    private final int descriptor;
    private final List<Call> waiting = new ArrayList<>();
    private NioDriver driver;

    NioStandard(NioDriver driver, int descriptor) {
        this.driver = driver;
        this.descriptor = descriptor;
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        Call call = new Call(request, () -> StandardInput.poll(Buffers.LENT.writeWindow(buffer, maxBytes)));
        call.waitIn(waiting);
        retry(driver, call, maxBytes);
    }

    private void retry(NioDriver owner, Call call, int maxBytes) {
        if (owner != driver || !waiting.contains(call)) {
            return;
        } else if (call.attempt()) {
            waiting.remove(call);
            owner.finish(call);
        } else {
            StandardInput.whenReady(
                    this, maxBytes, () -> owner.setup.loop().execute(() -> retry(owner, call, maxBytes)));
        }
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        ByteBuffer window = Buffers.LENT.readWindow(buffer);
        // Small pieces, since a write that has begun cannot be cancelled.
        window.limit(Math.min(window.limit(), window.position() + MAX_WRITE_BYTES));
        FileChannel output = descriptor == 1 ? Outputs.OUT : Outputs.ERR;
        Offload.submit(driver.setup, request, () -> output.write(window), count -> {
            if (count.equals(0)) {
                // A full pipe that another process has put in non-blocking mode.
                request.onPeerBusy();
            } else {
                request.deliver(count);
            }
        });
    }

    // One stream each for the life of the process: a FileDescriptor remembers every stream that was made on it.
    private static final class Outputs {
        static final FileChannel OUT = new FileOutputStream(FileDescriptor.out).getChannel();
        static final FileChannel ERR = new FileOutputStream(FileDescriptor.err).getChannel();
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        read(request, buffers.getFirst(), Buffers.LENT.writable(buffers.getFirst()), position);
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        write(request, buffers.getFirst(), position);
    }

    @Override
    public void attach(Driver owner) {
        driver = (NioDriver) owner;
    }

    @Override
    public void close(Request request) {
        driver.nop(request);
    }

    @Override
    public void discard() {}
}
