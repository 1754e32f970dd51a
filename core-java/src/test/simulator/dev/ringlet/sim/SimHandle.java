package dev.ringlet.sim;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Driver;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.SocketHandle;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.SocketOption;
import java.util.function.Consumer;
import java.util.function.IntSupplier;

/** A simulated descriptor. As a socket, it has its number for a port. */
abstract class SimHandle implements SocketHandle {
    final World world;
    final int number;
    /** Null between two loops. */
    SimDriver driver;

    boolean closed;

    SimHandle(SimDriver driver) {
        this.driver = driver;
        world = driver.world;
        number = world.handles.size();
        world.handles.add(this);
    }

    final void submit(Request request, Consumer<Flight> attempt) {
        world.check(!closed, this, "got " + request.name() + " after its close");
        driver.submit(request, this, attempt);
    }

    /** Makes a call that never waits, for any thread. The loops may run meanwhile, and must leave the descriptor open. */
    final int attempt(Request request, IntSupplier call) throws Injected {
        world.note("try " + request.name() + " of " + this);
        world.meanwhile.run();
        world.check(!closed, this, "was closed under a caller's " + request.name());
        if (world.fault(2)) {
            failing(request);
            throw new Injected();
        }
        return world.chance(70) ? call.getAsInt() : ByteHandle.WOULD_WAIT;
    }

    /** Hears that the driver fails a request of this handle. */
    void failing(Request request) {}

    /** Hears that the handle has been closed or discarded. */
    void released() {}

    @Override
    public final void attach(Driver owner) {
        world.check(driver == null && !closed, this, "was attached without having left");
        driver = (SimDriver) owner;
        driver.checkCaller();
    }

    @Override
    public final void detach() {
        checkQuiet("detached");
        driver.checkCaller();
        driver = null;
    }

    @Override
    public final void close(Request request) {
        checkQuiet("closed");
        closed = true;
        released();
        driver.submit(request, this, flight -> flight.count(0));
    }

    @Override
    public final void discard() {
        checkQuiet("discarded");
        closed = true;
        released();
    }

    private void checkQuiet(String action) {
        world.check(!closed, this, "was " + action + " after its close");
        world.check(driver == null || !driver.holdsRequestOf(this), this, "was " + action + " under a request");
    }

    @Override
    public final void bind(SocketAddress address) throws IOException {
        driver.mayFail();
    }

    @Override
    public SocketAddress localAddress() {
        return new InetSocketAddress(InetAddress.getLoopbackAddress(), number);
    }

    @Override
    public final <T> void setOption(SocketOption<T> option, T value) {
        world.check(!closed, this, "got an option after its close");
    }

    @Override
    public final <T> T getOption(SocketOption<T> option) {
        throw PartialDriver.notSimulated();
    }

    @Override
    public final String toString() {
        return getClass().getSimpleName() + " " + number;
    }
}
