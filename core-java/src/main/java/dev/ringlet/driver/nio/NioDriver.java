package dev.ringlet.driver.nio;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.DriverSetup;
import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.ProtocolFamily;
import java.net.StandardProtocolFamily;
import java.nio.channels.DatagramChannel;
import java.nio.channels.Pipe;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Runs requests on a selector: each is tried when its channel is likely to be ready, and again when it is. */
public final class NioDriver implements Driver {
    // Linux's timer slack, by which a wait ends late anyway.
    private static final long SELECT_OVERSLEEP_NANOS = 50_000;

    final DriverSetup setup;
    final ReceivePool receivePool;
    final Selector selector;

    private final NioFiles files = new NioFiles(this);
    private final ArrayDeque<Call> finished = new ArrayDeque<>();
    // A closed channel keeps its descriptor until the next selection, so its close ends after that.
    private final List<Call> closing = new ArrayList<>();
    private final Mark mark = new Mark();
    private final Consumer<SelectionKey> onReady = this::ready;
    private final Thread owner = Thread.currentThread();
    private volatile boolean parked;
    private volatile boolean woken;
    private boolean skippedSelection;
    private long syscalls;

    public NioDriver(DriverSetup setup, ReceivePool receivePool) throws IOException {
        this.setup = setup;
        this.receivePool = receivePool;
        selector = Selector.open();
    }

    void finish(Call call) {
        finished.add(call);
    }

    void finishAfterSelection(Call call) {
        closing.add(call);
    }

    /** Lets go of the channels that were closed or moved. What is ready stays so for the next selection. */
    void dropCancelledKeys() throws IOException {
        selector.selectNow(_ -> {});
    }

    void countSyscall() {
        syscalls++;
    }

    @Override
    public void enter(long timeoutNanos) {
        // Writes mostly finish at once. Letting their tasks ask for the next read first saves every other selection.
        skippedSelection = !finished.isEmpty() && !skippedSelection;
        boolean busy = timeoutNanos == 0 || !finished.isEmpty() || !closing.isEmpty();
        if (skippedSelection) {
            return;
        }
        if (!busy || !closing.isEmpty() || !selector.keys().isEmpty()) {
            select(busy, timeoutNanos);
        }
        mark.selectionEnded(finished.size());
    }

    private void select(boolean busy, long timeoutNanos) {
        syscalls++;
        try {
            if (busy) {
                selector.selectNow(onReady);
            } else {
                await(timeoutNanos);
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        finished.addAll(closing);
        closing.clear();
    }

    // A selector counts whole milliseconds.
    private void await(long timeoutNanos) throws IOException {
        if (selector.keys().isEmpty()) {
            parked = true;
            if (!woken) {
                LockSupport.parkNanos(this, timeoutNanos);
            }
            parked = false;
        } else if (!woken) {
            long millis = Math.max(Math.ceilDiv(timeoutNanos - SELECT_OVERSLEEP_NANOS, 1_000_000), 1);
            selector.select(onReady, timeoutNanos == FOREVER ? 0 : millis);
        } else {
            selector.selectNow(onReady);
        }
        woken = false;
    }

    private void ready(SelectionKey key) {
        NioHandle handle = (NioHandle) key.attachment();
        mark.selected(handle);
        handle.ready(key);
    }

    @Override
    public void placeMark() {
        mark.place();
    }

    @Override
    public boolean hasPassedMark() {
        return mark.hasPassed();
    }

    @Override
    public void flush() {}

    @Override
    public boolean hasWork() {
        return !finished.isEmpty() || !closing.isEmpty();
    }

    @Override
    public int reap(BooleanSupplier admit) {
        int count = 0;
        for (int ready = finished.size(); count < ready && admit.getAsBoolean(); count++) {
            mark.delivering();
            finished.remove().deliver();
        }
        return count;
    }

    @Override
    public void wakeUp() {
        woken = true;
        if (parked) {
            LockSupport.unpark(owner);
        } else {
            selector.wakeup();
        }
    }

    @Override
    public void cancel(Request request) {
        if (request.driverState instanceof Offload offload) {
            offload.cancel();
        } else if (request.driverState instanceof StandardOutput.Piece piece) {
            piece.cancel();
        } else if (request.driverState instanceof Call call && call.withdraw()) {
            finish(call);
        }
    }

    @Override
    public long syscalls() {
        return syscalls;
    }

    @Override
    public void close() {
        try {
            selector.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public StreamHandle openStream(ProtocolFamily family) throws IOException {
        return new NioStream(this, SocketChannel.open(family));
    }

    @Override
    public ListenerHandle openListener(ProtocolFamily family) throws IOException {
        return new NioListener(this, ServerSocketChannel.open(family));
    }

    @Override
    public DatagramHandle openDatagram(ProtocolFamily family) throws IOException {
        if (family == StandardProtocolFamily.UNIX) {
            throw unsupported("Unix datagram sockets");
        }
        return new NioDatagram(this, DatagramChannel.open(family));
    }

    @Override
    public List<ByteHandle> openPipe() throws IOException {
        Pipe pipe = Pipe.open();
        return List.of(new NioBytes(this, pipe.source()), new NioBytes(this, pipe.sink()));
    }

    @Override
    public ByteHandle openStandard(int descriptor) {
        return new NioStandard(this, descriptor);
    }

    @Override
    public @Nullable Conduit openConduit() {
        return null;
    }

    @Override
    public FileCalls files() {
        return files;
    }

    @Override
    public void nop(Request request) {
        finish(Call.finished(request, 0));
    }

    @Override
    public void awaitReady(Request request, int descriptor, boolean writable) {
        throw unsupported("way to watch a foreign descriptor");
    }

    @Override
    public void futexWait(Request request, long address, int expected) {
        throw unsupported("futexes");
    }

    @Override
    public void futexWake(Request request, long address, int maxWaiters) {
        throw unsupported("futexes");
    }

    static UnsupportedOperationException unsupported(String missing) {
        return new UnsupportedOperationException("java.nio has no " + missing + "; this needs the io_uring driver");
    }
}
