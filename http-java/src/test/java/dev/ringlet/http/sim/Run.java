package dev.ringlet.http.sim;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.http.HttpClient;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.HttpServer;
import dev.ringlet.http.h2.WindowGrowth;
import dev.ringlet.http.internal.BodyMemory;
import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.BufferPool;
import dev.ringlet.sim.Machine;
import dev.ringlet.sim.Network;
import dev.ringlet.sim.World;
import dev.ringlet.tls.TlsStream;
import java.util.ArrayList;
import java.util.List;

/** One run: calls under trouble, and then the proof that nothing is left and that no work was wasted. */
final class Run {
    static final long MILLI = 1_000_000;
    static final long SECOND = 1_000 * MILLI;
    /** How long a silent handler or source says nothing, which is longer than every timeout that a run sets. */
    static final long SILENCE = 40 * SECOND;
    /** How long the loops may be busy with other work, and so how late a timeout may be. */
    static final long LATENESS = 30 * MILLI;

    private static final long LONGEST_RUN = 7_200 * SECOND;
    private static final long SMALL_POOL_BYTES = 1 << 20;
    private static final long LARGE_POOL_BYTES = 256 << 20;

    final Machine machine;
    final World world;
    final Network network;
    final Ledger ledger;
    final Setting setting;
    final Trouble trouble;
    final RingRuntime serverRuntime;
    final RingRuntime clientRuntime;
    final List<EventLoop> loops = new ArrayList<>();
    HttpServer server;
    HttpClient client;

    private final List<Caller> callers = new ArrayList<>();
    private final List<Responder> responders = new ArrayList<>();
    private final List<Probe> probes = new ArrayList<>();
    private final long buffersBefore = BufferPool.buffersInUse();
    private final long unreadBefore = BodyMemory.usedBytes();
    private final long growthBefore = WindowGrowth.bytes();
    private final long refusalsBefore = BufferPool.refusals();
    private final long failedHandshakesBefore = TlsStream.snapshot().handshakesFailed();

    Run(long seed) {
        machine = new Machine(seed);
        world = machine.world;
        network = machine.network;
        ledger = new Ledger(world);
        setting = new Setting(world, network);
        trouble = new Trouble(this);
        serverRuntime = addRuntime("server");
        clientRuntime = world.chance(25) ? serverRuntime : addRuntime("client");
    }

    private RingRuntime addRuntime(String name) {
        RingRuntime runtime = machine.addRuntime(name, world.chance(70) ? 1 : 2);
        loops.addAll(runtime.loops());
        return runtime;
    }

    void play() {
        world.note(setting.toString());
        BufferPool.setLimitBytes(setting.hasMemoryToSpare() ? LARGE_POOL_BYTES : SMALL_POOL_BYTES);
        client = setting.applyTo(HttpClient.builder()).runtime(clientRuntime).build();
        setting.applyTo(HttpServer.builder(this::handle))
                .runtime(serverRuntime)
                .submitStart(Network.ADDRESS, ledger.operation("the server", "the start", (up, _) -> server = up));
        finishOperations();

        machine.beforeSleep(this::checkMayWaitUntil);
        trouble.start();
        startCalls();
        finishOperations();
        trouble.end();

        checkAtRest();
        close(client, server);
        machine.runFor(10 * SECOND);
        world.check(machine.openSockets() == 0, "a socket", "outlived its server or client");
        world.check(machine.pendingTimers() == 0, "a timer", "outlived its server or client");
        close(clientRuntime, serverRuntime);
        responders.forEach(Responder::checkAtEnd);
        checkWork();
        world.check(BodyMemory.usedBytes() <= unreadBefore, "an unread body", "is still counted");
        world.check(WindowGrowth.bytes() <= growthBefore, "a window", "is still counted");
        world.checkNothingIsLeft();
    }

    private void startCalls() {
        List<Plan> plans = Plans.of(setting, world);
        for (Plan plan : plans) {
            Caller caller = new Caller(this, plan);
            if (setting.isCrowded()) {
                caller.then(caller::start);
            } else if (!callers.isEmpty() && world.chance(45)) {
                long pause = world.chance(85) ? 0 : Math.min(setting.idleTimeout, setting.clientIdleTimeout);
                // After such a pause, the call can cross the close of an idle connection.
                callers.getLast().next = pause == 0
                        ? () -> caller.then(caller::start)
                        : () -> caller.thenAfter(pause + world.between(-1_000_000, 2_000_000), caller::start);
            } else {
                caller.thenAfter(world.chance(60) ? 0 : world.upTo(20_000_000), caller::start);
            }
            callers.add(caller);
        }
        if (setting.idleTimeout != Setting.PATIENT && !setting.limitsConnections && world.chance(50)) {
            probes.add(new Probe(this));
            probes.getLast().start();
        }
    }

    private void handle(HttpExchange exchange) {
        if (exchange.path().equals(Probe.PATH)) {
            exchange.respond(204);
            return;
        }
        responders.add(
                new Responder(callers.get(Integer.parseInt(exchange.path().substring(1))), exchange));
        responders.getLast().start();
    }

    /** Whether a call that no handler has seen may fail, since short memory refuses new work. */
    boolean mayRefuse() {
        boolean hasHandshakeFailed = TlsStream.snapshot().handshakesFailed() > failedHandshakesBefore;
        return hasHandshakeFailed && refusals() > 0;
    }

    long refusals() {
        return BufferPool.refusals() - refusalsBefore;
    }

    private void finishOperations() {
        boolean isDone = machine.runUntil(ledger::isEmpty, LONGEST_RUN);
        world.check(isDone, ledger, "never ended");
        world.throwViolation();
    }

    private void close(AsyncCloseable... all) {
        for (AsyncCloseable one : all) {
            one.submitClose(ledger.operation(one.getClass(), "the close", (_, _) -> {}));
        }
        finishOperations();
    }

    private void checkMayWaitUntil(long time) {
        callers.forEach(caller -> caller.checkMayWaitUntil(time));
        responders.forEach(responder -> responder.checkMayWaitUntil(time));
        probes.forEach(probe -> probe.checkMayWaitUntil(time));
        trouble.checkMayWaitUntil(time);
    }

    /** Checks that a timeout which began at {@code since} is not overdue at {@code time}. A held loop starts it late. */
    void checkOnTime(Object subject, String name, long since, long timeout, long time) {
        if (time - Math.max(since, machine.heldUntil()) > timeout + LATENESS) {
            world.check(false, subject, "waits past " + name);
        }
    }

    private void checkAtRest() {
        // Bytes that were held back may still start a handler.
        do {
            finishOperations();
            machine.runFor(20 * SECOND);
        } while (!ledger.isEmpty());
        // A client that the server holds back may be in the middle of sending its greeting.
        if (!setting.limitsConnections) {
            world.check(BufferPool.buffersInUse() <= buffersBefore, "an idle connection", "holds a buffer");
        }
        world.check(client.snapshot().callsWaiting() == 0, "the client", "counts a waiting call");
        // The close of a response and the release of a hold cannot reach a loop that has ended.
        if (loops.stream().noneMatch(EventLoop::isTerminated)) {
            world.check(client.snapshot().callsActive() == 0, "the client", "counts a call");
            world.check(server.snapshot().activeRequests() == 0, "the server", "counts a request");
        }
        if (world.chance(30) && !setting.neverConnects() && !setting.limitsConnections) {
            machine.runFor(setting.clientIdleTimeout + 10 * SECOND);
            world.check(client.snapshot().connectionsOpen() == 0, "the client", "kept an idle connection");
            world.check(server.snapshot().openConnections() == 0, "the server", "kept a closed connection");
        }
    }

    private void checkWork() {
        long users = 1L + callers.size() + probes.size();
        long connections = network.connectionsMade();
        long payload = callers.stream()
                .mapToLong(caller -> caller.plan.upload.size() + caller.plan.download.size())
                .sum();
        // While the pool is full, a server puts its timeouts off a few times a second.
        long timers = 10
                + (setting.kind == Setting.Kind.FULL_POOL ? 25 : 4) * connections
                + 2 * refusals()
                + callers.stream().mapToLong(Caller::timerRuns).sum();
        // Memory that comes free may wake several connections, of which one gets it.
        long tasksPerStep = setting.hasMemoryToSpare() ? 6 : 20;
        // Each receive buffer that comes free may make the streams which wait for one try again.
        long retries = machine.hasFewReceiveBuffers() ? connections * connections : 0;
        // A stop offers each listener a batch of accepts.
        long stops = trouble.hasStopped() ? 600 : 0;
        checkBound("connections", connections, 3 * users);
        checkBound("bytes", network.bytesSent, 2 * payload + 100 * ledger.started() + 5_000 * connections);
        checkBound("timer runs", machine.timersRun(), timers);
        checkBound(
                "tasks",
                machine.tasksRun(),
                50
                        + tasksPerStep * (network.transfers + ledger.started() + timers)
                        + 30 * connections
                        + stops
                        + retries);
    }

    private void checkBound(String what, long count, long bound) {
        world.check(count <= bound, "the run", "took " + count + " " + what + ", and needs at most " + bound);
    }
}
