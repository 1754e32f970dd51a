package dev.ringlet.http.client;

import dev.ringlet.http.HttpVersion;
import dev.ringlet.http.h1.Http1ClientConnection;
import dev.ringlet.http.h2.Http2ClientConnection;
import dev.ringlet.http.internal.ClientConnection;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.HeadLimits;
import dev.ringlet.http.internal.Transport;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** A connection as its pool sees it: with or without room, and idle or not. */
final class PooledConnection {
    private static final long SILENCE_NANOS = TimeUnit.SECONDS.toNanos(1);

    final Pool pool;
    final Proxying proxy;
    final Transport transport;
    final ClientConnection protocol;

    private final ClientCounters counters;
    private final Deadline idleDeadline;
    private final Deadline ageDeadline;
    private final Deadline pingDeadline;
    private final long openedNanos;
    private long arrivalsAtLastLook;
    private boolean awaitsPong;
    private long arrivalsSeen = -1;
    private long unansweredSinceNanos;
    private boolean isOffered;
    private boolean isIdle;
    private boolean isNew = true;
    private boolean isRetired;

    PooledConnection(Pool pool, Proxying proxy, Transport transport, boolean isHttp2) {
        this.pool = pool;
        this.proxy = proxy;
        this.transport = transport;
        openedNanos = pool.loop.nanoTime();
        counters = pool.owner.counters;
        idleDeadline = new Deadline(pool.loop, Deadline.Kind.CALLER, this::close);
        counters.connects.increment();
        counters.connectionsOpen.increment();
        transport.onClosed(_ -> closed());
        HeadLimits limits = pool.owner.settings.limits;
        protocol = isHttp2
                ? new Http2ClientConnection(transport, limits, pool.owner.settings.windows, this::update)
                : new Http1ClientConnection(transport, limits, this::update);
        ClientSettings settings = pool.owner.settings;
        ageDeadline = new Deadline(pool.loop, Deadline.Kind.CALLER, this::retire).set(settings.maxConnectionAge);
        pingDeadline = new Deadline(pool.loop, Deadline.Kind.INPUT, this::pingIfQuiet)
                .set(isHttp2 ? settings.pingInterval : Timeouts.NEVER);
    }

    /** Tells whether it has just been opened, so that the server has had no time to tire of it. */
    boolean isNewSince(long nanos) {
        return isNew || (isHttp2() && openedNanos - nanos >= 0);
    }

    boolean isHttp2() {
        return protocol.version() == HttpVersion.HTTP_2;
    }

    boolean hasRoom() {
        return !isRetired && !transport.isClosed() && protocol.hasRoom();
    }

    /** Sends a call's request. There must be room. */
    void carry(Call call) {
        boolean isReused = !isNew;
        isNew = false;
        if (arrivalsSeen != transport.input.arrivals()) {
            arrivalsSeen = transport.input.arrivals();
            unansweredSinceNanos = pool.loop.nanoTime();
        }
        call.open(this, isReused);
        update();
        call.advance();
    }

    /** Takes no more calls, and closes after the last one. */
    void retire() {
        isRetired = true;
        update();
    }

    /** Retires it if requests have gone out for a while and nothing at all has come back. */
    void retireIfSilent() {
        if (arrivalsSeen == transport.input.arrivals()
                && pool.loop.nanoTime() - unansweredSinceNanos >= SILENCE_NANOS) {
            retire();
        }
    }

    boolean isReusable() {
        return !isRetired && protocol.isReusable();
    }

    void closeIfIdle() {
        if (isIdle) {
            close();
        }
    }

    void close() {
        isRetired = true;
        if (!transport.isClosed()) {
            protocol.close(new ClosedChannelException());
        }
        update();
    }

    /** Brings the pool up to date with the protocol's state. */
    void update() {
        if (hasRoom() != isOffered) {
            isOffered = !isOffered;
            if (isOffered) {
                // A waiting call may take the room before this returns.
                pool.hasRoom(this);
            } else {
                pool.hasNoRoom(this);
            }
        }
        boolean isUnused = !transport.isClosed() && protocol.streamCount() == 0;
        if (isUnused && !isReusable()) {
            setIdle(false);
            protocol.close(new ClosedChannelException());
        } else {
            setIdle(isUnused);
            if (isHttp2() && !isReusable() && !transport.isClosed()) {
                pool.isDraining(this);
            }
        }
    }

    private void setIdle(boolean idle) {
        if (idle == isIdle) {
            return;
        }
        isIdle = idle;
        counters.connectionsIdle.add(idle ? 1 : -1);
        if (idle) {
            isNew = false;
            idleDeadline.set(protocol.idleTimeout(pool.owner.settings.idleTimeout));
        } else {
            idleDeadline.clear();
        }
    }

    private void pingIfQuiet() {
        Duration interval = pool.owner.settings.pingInterval;
        boolean isQuiet = arrivalsAtLastLook == transport.input.arrivals();
        if (isQuiet && awaitsPong) {
            transport.close(
                    new SocketException("The server did not answer a ping within " + interval.toMillis() + " ms"));
            return;
        }
        arrivalsAtLastLook = transport.input.arrivals();
        awaitsPong = isQuiet;
        if (isQuiet) {
            protocol.ping();
        }
        pingDeadline.set(interval);
    }

    private void closed() {
        update();
        Deadline.close(ageDeadline);
        Deadline.close(pingDeadline);
        Deadline.close(idleDeadline);
        transport.bodyMemory.close();
        counters.connectionsOpen.decrement();
        pool.closed(this);
    }
}
