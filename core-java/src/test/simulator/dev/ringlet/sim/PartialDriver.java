package dev.ringlet.sim;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopGroup;
import java.io.IOException;
import java.net.ProtocolFamily;
import java.util.List;

/** A test driver, which refuses whatever its subclass does not simulate. */
public abstract class PartialDriver implements Driver {
    static UnsupportedOperationException notSimulated() {
        return new UnsupportedOperationException("not simulated");
    }

    /** It starts no thread, so that a test decides all that happens. */
    public static final LoopGroup.Host NO_THREADS = new LoopGroup.Host() {
        @Override
        public void startThread(String job, Runnable body) {}

        @Override
        public void startSpareLoop(Loop.Kind kind) {}
    };

    @Override
    public boolean hasWork() {
        return true;
    }

    @Override
    public StreamHandle openStream(ProtocolFamily family) throws IOException {
        throw notSimulated();
    }

    @Override
    public ListenerHandle openListener(ProtocolFamily family) throws IOException {
        throw notSimulated();
    }

    @Override
    public DatagramHandle openDatagram(ProtocolFamily family) {
        throw notSimulated();
    }

    @Override
    public List<ByteHandle> openPipe() {
        throw notSimulated();
    }

    @Override
    public ByteHandle openStandard(int descriptor) {
        throw notSimulated();
    }

    @Override
    public Conduit openConduit() throws IOException {
        throw notSimulated();
    }

    @Override
    public FileCalls files() {
        throw notSimulated();
    }

    @Override
    public void nop(Request request) {
        throw notSimulated();
    }

    @Override
    public void awaitReady(Request request, int descriptor, boolean writable) {
        throw notSimulated();
    }

    @Override
    public void futexWait(Request request, long address, int expected) {
        throw notSimulated();
    }

    @Override
    public void futexWake(Request request, long address, int maxWaiters) {
        throw notSimulated();
    }

    @Override
    public long syscalls() {
        throw notSimulated();
    }
}
