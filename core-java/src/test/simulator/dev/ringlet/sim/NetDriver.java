package dev.ringlet.sim;

import dev.ringlet.driver.Conduit;
import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.ReceivePool;
import dev.ringlet.driver.StreamHandle;
import java.net.ProtocolFamily;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.function.BooleanSupplier;

/** A driver whose sockets are on a {@link Network}. As with a real kernel, a poll finds all that is ready. */
final class NetDriver extends SimDriver {
    final Network network;
    long asleepUntilNanos;
    long heldUntilNanos;
    boolean wasHeld;

    private final List<BooleanSupplier> beforeMark = new ArrayList<>();
    private boolean isMarkNew;

    NetDriver(Network network, String loopName, ReceivePool pool) {
        super(network.world, loopName, pool);
        this.network = network;
    }

    @Override
    boolean getsTo(int percent) {
        return true;
    }

    @Override
    public void enter(long timeoutNanos) {
        boolean skipsPoll = wasHeld && !isMarkNew;
        wasHeld = false;
        if (skipsPoll) {
            // The hold counts as a step after this poll, so the loop meets its due timers before what has arrived.
            asleepUntilNanos = 0;
            return;
        }
        asleepUntilNanos = world.nowNanos + Math.min(timeoutNanos, Long.MAX_VALUE - world.nowNanos);
        flush();
        for (int i = 0; isMarkNew && i < flights.size(); i++) {
            Queue<Runnable> completions = flights.get(i).completions;
            if (completions.peek() instanceof Runnable first) {
                beforeMark.add(() -> completions.peek() != first);
            }
        }
        isMarkNew = false;
    }

    @Override
    public void placeMark() {
        isMarkNew = true;
    }

    @Override
    public boolean hasPassedMark() {
        beforeMark.removeIf(BooleanSupplier::getAsBoolean);
        return beforeMark.isEmpty();
    }

    @Override
    public long syscalls() {
        return 0;
    }

    @Override
    public int reap(BooleanSupplier admit) {
        boolean hasWork = false;
        for (Flight flight : flights) {
            hasWork |= flight.cancelAsked || !flight.completions.isEmpty();
        }
        if (!hasWork) {
            return 0;
        }
        asleepUntilNanos = 0;
        return super.reap(admit);
    }

    @Override
    public StreamHandle openStream(ProtocolFamily family) {
        checkCaller();
        return new NetSocket(this);
    }

    @Override
    public ListenerHandle openListener(ProtocolFamily family) {
        checkCaller();
        return new NetListener(this);
    }

    @Override
    public Conduit openConduit() {
        return null;
    }

    /** Wakes the loop that has the handle, if there is one. */
    static void wake(SimHandle handle) {
        if (handle != null && handle.driver instanceof NetDriver driver) {
            driver.asleepUntilNanos = 0;
        }
    }
}
