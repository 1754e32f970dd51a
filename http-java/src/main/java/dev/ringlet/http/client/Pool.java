package dev.ringlet.http.client;

import dev.ringlet.EventLoop;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.internal.Backlog;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * One loop's connections for one route, and the calls that wait for them. A connection that is being opened belongs to
 * no call: the one whose turn it is takes whichever connection has room first.
 */
final class Pool {
    // A burst of calls is thus served by connections that come free, and does not overflow the server's backlog.
    private static final int MAX_CONNECTING = 64;

    final Pools owner;
    final EventLoop loop;
    final Route route;
    final @Nullable Proxying proxy;
    final Backlog<Call> backlog;

    private final Set<PooledConnection> connections = new LinkedHashSet<>();
    private final Set<Connector> connecting = new LinkedHashSet<>();
    // The last one is used first, so that spare ones stay idle and time out.
    private final Deque<PooledConnection> withRoom = new ArrayDeque<>();
    private final SequencedSet<Call> waiting;
    private int generation;
    private boolean expectsHttp2;
    private boolean isDispatching;
    private boolean isClosed;

    Pool(Pools owner, EventLoop loop, Route route, @Nullable Proxying proxy) {
        this.owner = owner;
        this.loop = loop;
        this.route = route;
        this.proxy = proxy;
        backlog = new Backlog<>(loop);
        waiting = backlog.requests;
        expectsHttp2 = allowsHttp2();
    }

    boolean allowsHttp2() {
        ClientSettings settings = owner.settings;
        return settings.http2 && !route.isUpgrade() && (route.isSecure() || settings.http2PriorKnowledge);
    }

    /** Returns a number that changes whenever a connection opens or closes, or takes a call that waited. */
    int generation() {
        return generation;
    }

    /** Tells whether the pool has been trying in vain to connect since {@link #generation} had this value. */
    boolean isStalledSince(int earlier) {
        return generation == earlier && (connections.isEmpty() || !connecting.isEmpty());
    }

    /** Starts the call on a connection, now or later, or fails it. */
    void acquire(Call call) {
        if (waiting.isEmpty() && withRoom() instanceof PooledConnection connection) {
            connection.carry(call);
            return;
        }
        int limit = owner.settings.maxWaitingCalls;
        if (waiting.size() >= limit) {
            owner.counters.refusals.increment();
            call.fail(new RejectedExecutionException(limit + " calls already wait for a connection to " + route));
            return;
        }
        waiting.add(call);
        owner.counters.callsWaiting.increment();
        call.waitIn(this);
        dispatch();
    }

    /** Forgets a call that has given up. A connection that is on its way may serve the next one. */
    void withdraw(Call call) {
        if (waiting.remove(call)) {
            owner.counters.callsWaiting.decrement();
            if (waiting.isEmpty()) {
                List.copyOf(connecting).forEach(Connector::cancelIfUnlimited);
            }
            dispatch();
        }
    }

    void connected(Connector connector, PooledConnection connection) {
        connecting.remove(connector);
        expectsHttp2 = connection.isHttp2();
        if (expectsHttp2) {
            // Or a server with a low limit would refuse the same calls on each new connection.
            connections.stream()
                    .filter(PooledConnection::isHttp2)
                    .findAny()
                    .ifPresent(other -> connection.protocol.assumeStreamLimit(other.protocol.streamLimit()));
        }
        connections.add(connection);
        generation++;
        connection.update();
    }

    void connectFailed(Connector connector, Throwable failure) {
        connecting.remove(connector);
        if (waiting.size() > connecting.size()) {
            if (failure instanceof ClientTimeoutException || failure instanceof CancellationException) {
                // The attempt may have been made for an earlier call, or a less patient one.
                if (connections.stream().noneMatch(PooledConnection::isReusable)) {
                    timeOutWaiting();
                } else if (waiting.getFirst().timers.hasWaitedTooLong()) {
                    waiting.getFirst().connectTimedOut();
                }
            } else if (expectsHttp2 && connections.isEmpty()) {
                // They all waited for this one connection.
                failWaiting(failure);
            } else {
                waiting.getFirst().fail(failure);
            }
        }
        dispatch();
    }

    void hasRoom(PooledConnection connection) {
        withRoom.addLast(connection);
        dispatch();
    }

    void hasNoRoom(PooledConnection connection) {
        withRoom.removeLastOccurrence(connection);
    }

    void closed(PooledConnection connection) {
        connections.remove(connection);
        generation++;
        dispatch();
    }

    /** One connection was found dead, so those that have been idle as long probably are too. */
    void closeIdle() {
        List.copyOf(withRoom).forEach(PooledConnection::closeIfIdle);
    }

    void close() {
        isClosed = true;
        failWaiting(new ClosedChannelException());
        List.copyOf(connecting).forEach(Connector::cancel);
        List.copyOf(connections).forEach(PooledConnection::close);
        dispatch();
    }

    /** Gives connections to waiting calls, and opens more for the rest. */
    void dispatch() {
        if (isDispatching) {
            return;
        }
        isDispatching = true;
        try {
            while (!waiting.isEmpty()) {
                if (withRoom() instanceof PooledConnection connection) {
                    generation++;
                    owner.counters.callsWaiting.decrement();
                    connection.carry(backlog.next());
                } else if (mayConnect()) {
                    connect(waiting.getFirst().timers.timeouts.connect());
                } else {
                    break;
                }
            }
        } finally {
            isDispatching = false;
        }
        if (connections.isEmpty() && connecting.isEmpty() && waiting.isEmpty()) {
            owner.remove(this);
        }
    }

    private @Nullable PooledConnection withRoom() {
        PooledConnection last;
        while ((last = withRoom.peekLast()) != null && !last.hasRoom()) {
            last.update();
        }
        return last;
    }

    private boolean mayConnect() {
        // An upgraded connection never comes back, so a call that waited for one could wait for ever.
        return !isClosed
                && connecting.size() < Math.min(waiting.size(), expectsHttp2 ? 1 : MAX_CONNECTING)
                && (route.isUpgrade() || connections.size() + connecting.size() < owner.settings.maxConnections);
    }

    private void connect(Duration timeout) {
        Connector connector = new Connector(this, timeout);
        connecting.add(connector);
        connector.start();
    }

    private void timeOutWaiting() {
        for (Call call : List.copyOf(waiting)) {
            if (waiting.contains(call) && call.timers.hasWaitedTooLong()) {
                call.connectTimedOut();
            }
        }
    }

    private void failWaiting(Throwable failure) {
        // All leave first, since a callback may make a new call, which deserves an attempt of its own.
        List<Call> calls = List.copyOf(waiting);
        waiting.clear();
        owner.counters.callsWaiting.add(-calls.size());
        calls.forEach(call -> call.fail(failure));
    }
}
