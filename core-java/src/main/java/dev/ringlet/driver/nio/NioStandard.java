package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.util.ArrayList;
import java.util.List;

/** A standard stream. These cannot be selected, so it uses a {@link StandardInput} or a {@link StandardOutput}. */
final class NioStandard implements ByteHandle {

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
        StandardOutput output = descriptor == 1 ? StandardOutput.OUT : StandardOutput.ERR;
        output.write(request, Buffers.LENT.readWindow(buffer), driver.setup.loop());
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
