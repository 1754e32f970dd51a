package dev.ringlet.sim;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.net.ProtocolFamily;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** A driver that does all that its contract allows, and checks that its caller keeps the other half. */
class SimDriver extends PartialDriver {
    final World world;
    final ReceivePool pool;
    final List<Flight> flights = new ArrayList<>();

    private final String loopName;
    private boolean closed;

    SimDriver(World world, String loopName, ReceivePool pool) {
        this.world = world;
        this.loopName = loopName;
        this.pool = pool;
    }

    void checkCaller() {
        world.check(
                Loop.current() instanceof Loop loop && loop.driver() == this, this, "was called from outside its loop");
        world.check(!closed, this, "was called after its close");
    }

    void submit(Request request, SimHandle handle, Consumer<Flight> attempt) {
        checkCaller();
        Flight flight = new Flight(request, handle, attempt);
        world.check(request.driverState == null, flight, "was submitted while in flight");
        request.driverState = flight;
        flights.add(flight);
    }

    boolean holdsRequestOf(SimHandle handle) {
        return flights.stream().anyMatch(flight -> flight.handle == handle);
    }

    boolean holdsRequestOf(SimHandle handle, String name) {
        return flights.stream().anyMatch(flight -> flight.handle == handle && name.equals(flight.request.name()));
    }

    /** Whether the kernel gets to a piece of work in this call, and not in a later one. */
    boolean getsTo(int percent) {
        return world.chance(percent);
    }

    @Override
    public void enter(long timeoutNanos) {
        flush();
        if (flights.stream().allMatch(flight -> flight.completions.isEmpty())) {
            world.nowNanos += timeoutNanos;
        }
    }

    @Override
    public void flush() {
        checkCaller();
        for (Flight flight : flights) {
            if (flight.over) {
                continue;
            }
            // A driver may also hand a request back unasked, to have it issued again. A close it may not.
            boolean closing = flight.handle != null && flight.handle.closed;
            if (flight.cancelAsked ? world.chance(40) : !closing && world.fault(3)) {
                flight.end(flight.cancelAsked ? flight.request::onCancelled : flight.request::onRetry);
            } else if (world.fault(2)) {
                flight.fail();
            } else if (getsTo(70)) {
                flight.attempt.accept(flight);
            }
        }
    }

    @Override
    public int reap(BooleanSupplier admit) {
        List<Flight> order = new ArrayList<>(flights);
        Collections.shuffle(order, world.random);
        int count = 0;
        for (Flight flight : order) {
            while (!flight.completions.isEmpty() && getsTo(80) && admit.getAsBoolean()) {
                Runnable completion = flight.completions.remove();
                if (flight.over && flight.completions.isEmpty()) {
                    flights.remove(flight);
                    flight.request.driverState = null;
                }
                count++;
                try {
                    completion.run();
                } catch (RuntimeException e) {
                    world.check(false, flight, "threw at its driver: " + e);
                }
            }
        }
        return count;
    }

    @Override
    public void cancel(Request request) {
        checkCaller();
        world.check(flights.contains(request.driverState), request, "was cancelled where it is not in flight");
        if (request.driverState instanceof Flight flight) {
            flight.cancelAsked = true;
        }
    }

    @Override
    public void close() {
        checkCaller();
        closed = true;
        world.check(flights.isEmpty(), this, "was closed under " + flights);
        world.handles.forEach(
                handle -> world.check(handle.closed || handle.driver != this, handle, "outlived its driver"));
    }

    @Override
    public void wakeUp() {}

    @Override
    public StreamHandle openStream(ProtocolFamily family) throws IOException {
        mayFail();
        return new SimStream(this);
    }

    @Override
    public ListenerHandle openListener(ProtocolFamily family) throws IOException {
        mayFail();
        return new SimListener(this);
    }

    @Override
    public DatagramHandle openDatagram(ProtocolFamily family) {
        checkCaller();
        return new SimDatagram(this);
    }

    @Override
    public List<ByteHandle> openPipe() {
        checkCaller();
        return SimPipe.open(this);
    }

    @Override
    public Conduit openConduit() throws IOException {
        mayFail();
        return world.splices ? new SimConduit(world) : null;
    }

    void mayFail() throws Injected {
        checkCaller();
        if (world.fault(3)) {
            throw new Injected();
        }
    }

    @Override
    public FileCalls files() {
        return new SimFile.Calls(this);
    }

    @Override
    public String toString() {
        return "the driver of " + loopName;
    }
}
