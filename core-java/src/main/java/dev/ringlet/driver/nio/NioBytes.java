package dev.ringlet.driver.nio;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Request;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.GatheringByteChannel;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.ScatteringByteChannel;
import java.nio.channels.SelectableChannel;
import java.nio.channels.SelectionKey;
import java.nio.channels.WritableByteChannel;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A selectable channel that moves bytes: a socket, or one end of a pipe. */
class NioBytes extends NioHandle implements ByteHandle {
    private final SelectableChannel channel;
    // Whether the last read filled its buffer, so that more is probably waiting.
    boolean likelyReadable = true;

    NioBytes(NioDriver driver, SelectableChannel channel) throws IOException {
        super(driver, channel);
        this.channel = channel;
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        submit(request, SelectionKey.OP_READ, likelyReadable, () -> readNow(buffer, maxBytes));
    }

    /** Returns the count, which is 0 at the end of the stream, or null if nothing has arrived. */
    final @Nullable Integer readNow(IoBuffer buffer, int maxBytes) throws IOException {
        int count = ((ReadableByteChannel) channel).read(Buffers.LENT.writeWindow(buffer, maxBytes));
        likelyReadable = count == maxBytes;
        return outcomeOf(count);
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        submit(request, SelectionKey.OP_WRITE, true, () -> writeNow(buffer));
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        submit(request, SelectionKey.OP_READ, true, () -> readvNow(buffers));
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        submit(request, SelectionKey.OP_WRITE, true, () -> writevNow(buffers));
    }

    @Override
    public int tryRead(Request request, IoBuffer buffer, int maxBytes, long position) throws IOException {
        return tryCall(request, () -> readNow(buffer, maxBytes));
    }

    @Override
    public int tryWrite(Request request, IoBuffer buffer, long position) throws IOException {
        return tryCall(request, () -> writeNow(buffer));
    }

    @Override
    public int tryReadv(Request request, List<IoBuffer> buffers, long position) throws IOException {
        return tryCall(request, () -> readvNow(buffers));
    }

    @Override
    public int tryWritev(Request request, List<IoBuffer> buffers, long position) throws IOException {
        return tryCall(request, () -> writevNow(buffers));
    }

    private static int tryCall(Request request, Call.Attempt attempt) throws IOException {
        try {
            return attempt.run() instanceof Integer count ? count : WOULD_WAIT;
        } catch (IOException e) {
            throw Failures.named(e, request.name(), request.subject());
        }
    }

    private @Nullable Integer writeNow(IoBuffer buffer) throws IOException {
        return outcomeOf(((WritableByteChannel) channel).write(Buffers.LENT.readWindow(buffer)));
    }

    private @Nullable Integer readvNow(List<IoBuffer> buffers) throws IOException {
        return outcomeOf(((ScatteringByteChannel) channel).read(windows(buffers, true)));
    }

    private @Nullable Integer writevNow(List<IoBuffer> buffers) throws IOException {
        return outcomeOf(((GatheringByteChannel) channel).write(windows(buffers, false)));
    }

    static ByteBuffer[] windows(List<IoBuffer> buffers, boolean reading) {
        return buffers.stream().map(buffer -> Buffers.window(buffer, reading)).toArray(ByteBuffer[]::new);
    }

    private static @Nullable Integer outcomeOf(long count) {
        return count == 0 ? null : Integer.valueOf((int) Math.max(count, 0));
    }
}
