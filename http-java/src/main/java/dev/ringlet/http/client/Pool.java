package dev.ringlet.http.client;

import dev.ringlet.EventLoop;
import dev.ringlet.http.CallListener;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.internal.Backlog;
import dev.ringlet.http.internal.Deadline;
import dev.ringlet.http.internal.Loops;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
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

    private static final Duration PAUSE_AFTER_FAILURE = Duration.ofMillis(100);

    final Pools owner;
    final EventLoop loop;
    final Route route;
    /** The ways to the origin, with those that have failed last. */
    final List<Proxying> proxies;

    final Backlog<Call> backlog;

    /** The number of responses that have begun. */
    long responses;

    private final Set<PooledConnection> connections = new LinkedHashSet<>();
    private final Set<PooledConnection> draining = new HashSet<>();
    private final Set<Connector> connecting = new LinkedHashSet<>();
    // The last one is used first, so that spare ones stay idle and time out.
    private final Deque<PooledConnection> withRoom = new ArrayDeque<>();
    private final SequencedSet<Call> waiting;
    // Set while no connection is opened, since the server has just turned one away.
    private final Deadline connectPause;
    private long responsesAtLastFailure;
    private int generation;
    private boolean expectsHttp2;
    private boolean isDispatching;
    private boolean isClosed;

    Pool(Pools owner, EventLoop loop, Route route, List<Proxying> proxies) {
        this.owner = owner;
        this.loop = loop;
        this.route = route;
        this.proxies = new ArrayList<>(proxies);
        backlog = new Backlog<>(loop);
        waiting = backlog.requests;
        connectPause = new Deadline(loop, Deadline.Kind.CALLER, this::dispatch);
        expectsHttp2 = allowsHttp2();
    }

    boolean allowsHttp2() {
        ClientSettings settings = owner.settings;
        return settings.http2
                && !route.isUpgrade()
                && !route.needsHttp1()
                && (route.isSecure() || settings.http2PriorKnowledge);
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
        if (waiting.isEmpty() && roomFor(call) instanceof PooledConnection connection) {
            connection.carry(call);
            return;
        }
        int limit = owner.settings.maxWaitingCalls;
        if (waiting.size() >= limit && !call.isResent()) {
            owner.counters.refusals.increment();
            call.fail(new RejectedExecutionException(limit + " calls already wait for a connection to " + route));
            return;
        }
        if (call.isResent()) {
            // It has had its wait.
            waiting.addFirst(call);
        } else {
            waiting.addLast(call);
        }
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

    void resolved() {
        if (owner.settings.hasListeners) {
            List.copyOf(waiting).forEach(call -> call.report(CallListener.Step.RESOLVED));
        }
    }

    void proxyFailed(Proxying proxy, IOException failure) {
        // A direct way stays behind the proxies that the selector put before it.
        int end = (int) proxies.stream().takeWhile(way -> !way.isDirect()).count();
        if (proxies.subList(0, end).remove(proxy)) {
            proxies.add(end - 1, proxy);
        }
        Loops.runGuarded(() -> proxy.reportFailure(owner.settings, route, failure), "The proxy selector failed");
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
            } else if (!isServedByOpenConnections()) {
                waiting.getFirst().fail(failure);
            } else if (!connectPause.isSet()) {
                responsesAtLastFailure = responses;
                connectPause.set(PAUSE_AFTER_FAILURE);
            }
        }
        dispatch();
    }

    /** A server that is at its limit turns new connections away, and goes on answering on those that it has. */
    private boolean isServedByOpenConnections() {
        return (connectPause.isSet() || responses != responsesAtLastFailure)
                && connections.stream().anyMatch(PooledConnection::isReusable);
    }

    void hasRoom(PooledConnection connection) {
        withRoom.addLast(connection);
        dispatch();
    }

    void hasNoRoom(PooledConnection connection) {
        withRoom.removeLastOccurrence(connection);
    }

    void isDraining(PooledConnection connection) {
        if (draining.add(connection) && !waiting.isEmpty()) {
            dispatch();
        }
    }

    void closed(PooledConnection connection) {
        draining.remove(connection);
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
                if (roomFor(waiting.getFirst()) instanceof PooledConnection connection) {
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

    private @Nullable PooledConnection roomFor(Call call) {
        while (withRoom.peekLast() instanceof PooledConnection last) {
            if (!last.hasRoom()) {
                last.update();
            } else if (!call.mayUse(last)) {
                last.retire();
            } else {
                return last;
            }
        }
        return null;
    }

    private boolean mayConnect() {
        // An upgraded connection never comes back, so a call that waited for one could wait for ever.
        return !isClosed
                && !connectPause.isSet()
                && connecting.size() < Math.min(waiting.size(), expectsHttp2 ? 1 : MAX_CONNECTING)
                && (route.isUpgrade() || hasRoomForConnection());
    }

    /** One that is only finishing its HTTP/2 streams does not count, since a quiet stream may keep it for ever. */
    private boolean hasRoomForConnection() {
        int allowed = owner.settings.maxConnections - connecting.size();
        return connections.size() - draining.size() < allowed;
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
