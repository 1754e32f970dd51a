package dev.ringlet.sim;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;

/** TCP between the loops of a {@link Machine}. Every listener is on the one {@link #ADDRESS}. */
public final class Network {
    public static final InetSocketAddress ADDRESS = new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 8080);

    /** What one direction of a connection holds before its writer waits. */
    public int bufferBytes = 65_536;
    /** How often a write is cut short, in percent. */
    public int splitPercent;

    public int maxDelayNanos;
    /** Whether connects get no answer. */
    public boolean dropsConnects;

    /** Counts the reads and writes that moved bytes. */
    public long transfers;

    public long bytesSent;
    /** When a byte or the end of a stream was last written, or arrived. */
    public long lastActivityNanos;

    final Machine machine;
    final World world;
    final List<NetListener> listeners = new ArrayList<>();
    final List<Lane> lanes = new ArrayList<>();

    Network(Machine machine) {
        this.machine = machine;
        world = machine.world;
    }

    public int connectionsMade() {
        return lanes.size() / 2;
    }

    /** Holds back, for this long, what is next sent in one direction of some connection. */
    public void stallOne(long nanos) {
        if (anyOpenLane() instanceof Lane lane) {
            world.note("stall " + lane + " for " + nanos / 1000 + " us");
            lane.nextArrivalNanos = Math.max(lane.nextArrivalNanos, world.nowNanos + nanos);
        }
    }

    /** Resets some connection, and tells whether there was one. */
    public boolean resetOne() {
        Lane lane = anyOpenLane();
        if (lane != null) {
            lane.reset();
        }
        return lane != null;
    }

    private Lane anyOpenLane() {
        List<Lane> open = lanes.stream().filter(Lane::isOpen).toList();
        return open.isEmpty() ? null : world.anyOf(open);
    }

    /** Returns how many of the bytes one write takes. */
    int shortened(int byteCount) {
        return world.chance(splitPercent) ? world.between(1, byteCount) : byteCount;
    }
}
