package dev.ringlet.http.sim;

import dev.ringlet.http.BodyWriter;
import dev.ringlet.http.Headers;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.HttpExchange;
import dev.ringlet.http.sim.Plan.Form;
import dev.ringlet.http.sim.Plan.Intake;
import dev.ringlet.http.sim.Plan.Mishap;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;

/** Handles one request, as its plan says. */
final class Responder extends Actor {
    private final Caller caller;
    private final HttpExchange exchange;
    private final Body body;
    private Runnable release = () -> {};
    private BodyWriter writer;
    private int written;
    private int mishapAt = Integer.MAX_VALUE;
    private boolean isCancelled;
    private Throwable needlessFailure;

    Responder(Caller caller, HttpExchange exchange) {
        super(caller.run, caller.plan);
        this.caller = caller;
        this.exchange = exchange;
        body = plan.download;
        loop = exchange.loop();
    }

    void start() {
        world.note("handle " + plan);
        caller.handledAt = run.machine.now();
        world.check(++caller.timesHandled <= (plan.method.equals("POST") ? 1 : 6), plan, "was handled too often");
        world.check(exchange.method().equals(plan.method), plan, "came with the method " + exchange.method());
        exchange.onCancel(_ -> {
            world.check(!isCancelled, this, "was cancelled twice");
            isCancelled = true;
        });
        if (run.setting.hasSlowHandlers) {
            run.machine.spend(world.between(0, 5_000_000));
        }
        if (plan.mishap == Mishap.HANDLER_THROWS) {
            throw new IllegalStateException("the handler threw");
        }
        if (plan.intake == Intake.AFTER_RESPONSE || plan.mishap == Mishap.HANDLER_FORGETS || world.chance(40)) {
            hold();
        }
        exchange.responseHeaders().add("x-call", Integer.toString(plan.id));
        if (plan.intake == Intake.BEFORE_RESPONSE) {
            then(() -> read(this::prepare).start());
        } else {
            prepare();
        }
    }

    private void hold() {
        if (world.chance(50)) {
            exchange.hold();
            release = exchange::release;
        } else {
            CompletableFuture<Void> work = new CompletableFuture<>();
            exchange.holdUntil(work);
            release = () -> work.complete(null);
        }
    }

    private Reading read(Runnable next) {
        return new Reading(this, exchange.body(), plan.upload, failure -> {
            if (failure instanceof HttpException refusal && refusal.status() == 408) {
                // The pause may have begun a moment before the read.
                world.check(
                        cancelledWait + longestWait + Run.LATENESS >= run.setting.idleTimeout, this, "timed out early");
            }
            // A client may keep its body back from a server that has refused it, or has answered without asking for it.
            if (plan.intake != Intake.AFTER_RESPONSE || (plan.status < 300 && !plan.expectsContinue)) {
                judge(failure);
            }
            goOn(failure, next);
        });
    }

    private void prepare() {
        if (plan.mishap == Mishap.SILENT_BEFORE_HEAD) {
            thenAfter(Run.SILENCE, this::respond);
        } else if (world.chance(5)) {
            exchange.inform(103, Headers.of("link", "</style>"));
            thenAfter(world.upTo(50_000_000), this::respond);
        } else {
            then(this::respond);
        }
    }

    private void respond() {
        if (plan.handlerFails()) {
            if (plan.mishap == Mishap.HANDLER_REFUSES) {
                exchange.fail(new HttpException(503, "the handler refused"));
            }
            then(release);
            return;
        }
        try {
            startResponse();
        } catch (IllegalStateException answeredByTheServer) {
            proceed(answeredByTheServer, null);
        }
    }

    private void startResponse() {
        if (plan.downloadForm == Form.WHOLE) {
            exchange.submitRespond(plan.status, body.bytes(), andThen("respond", this::responded));
            return;
        }
        writer = plan.downloadForm == Form.KNOWN_LENGTH
                ? exchange.startResponse(plan.status, body.size())
                : exchange.startResponse(plan.status);
        if (plan.mishap == Mishap.SILENT_IN_BODY) {
            mishapAt = world.between(0, body.size());
        } else if (plan.mishap == Mishap.RESPONSE_IS_CUT && body.size() > 0) {
            // After the last byte, a cut would reach the next call on the connection.
            mishapAt = world.between(0, body.size() - 1);
        }
        if (plan.mishap == Mishap.ENDLESS_BODY && !writer.hasBody()) {
            writeEachSecond(150, 0);
        } else if (plan.intake == Intake.ECHO) {
            // Reading has checked that these are the bytes of the request.
            then(() -> read(this::end).start((next, count) -> then(() -> writeUpTo(count, next))));
        } else {
            then(() -> writeUpTo(body.size(), this::end));
        }
    }

    /** It gives up in the end, since other calls may be waiting for its place on the connection. */
    private void writeEachSecond(int secondsLeft, int secondsAlone) {
        // A silent handler may keep the connection open that long.
        world.check(secondsAlone * Run.SECOND < 2 * Run.SILENCE, this, "goes on after its client has left");
        int alone = run.client.snapshot().connectionsOpen() == 0 ? secondsAlone + 1 : 0;
        Runnable next = secondsLeft == 0 ? this::end : () -> writeEachSecond(secondsLeft - 1, alone);
        writer.submitWriteAll(Body.NOISE, 0, 1, andThen("writeAll", () -> thenAfter(Run.SECOND, next)));
    }

    private void writeUpTo(int limit, Runnable next) {
        Runnable again = () -> writeUpTo(limit, next);
        if (written >= mishapAt) {
            mishapAt = Integer.MAX_VALUE;
            if (plan.mishap == Mishap.SILENT_IN_BODY) {
                thenAfter(Run.SILENCE, again);
            } else {
                cut();
            }
        } else if (written == limit) {
            next.run();
        } else {
            write(Math.min(body.pieceAt(written, world), Math.min(limit, mishapAt) - written), again);
        }
    }

    private void write(int count, Runnable next) {
        int from = body.start() + written;
        if (isOnLoop() && world.chance(20)) {
            try {
                written += writer.tryWrite(Body.NOISE, from, count);
            } catch (IOException e) {
                proceed(e, null);
                return;
            }
            then(next);
        } else if (run.setting.hasMemoryToSpare() && world.chance(30)) {
            IoBuffer buffer = world.memory.allocate(count).writeBytes(Body.NOISE, from, count);
            writer.submitWrite(buffer, operation("write", (result, failure) -> {
                written += count - buffer.readableBytes();
                buffer.close();
                proceed(failure == null ? result.error() : failure, next);
            }));
        } else if ((written += count) == body.size() && plan.intake != Intake.ECHO && world.chance(50)) {
            // The end must wait for this write by itself.
            writer.submitWriteAll(Body.NOISE, from, count, operation("writeAll", (_, failure) -> judgeWrite(failure)));
            then(this::end);
        } else {
            writer.submitWriteAll(Body.NOISE, from, count, andThen("writeAll", next));
        }
    }

    private void cut() {
        if (world.chance(50)) {
            exchange.abort();
        } else {
            exchange.fail(new IOException("the handler failed"));
        }
        then(release);
    }

    private void end() {
        writer.submitEnd(body.trailers(), andThen("end", this::responded));
    }

    private void responded() {
        if (plan.intake == Intake.AFTER_RESPONSE) {
            read(release).start();
        } else {
            release.run();
        }
    }

    private Completion<Void> andThen(String name, Runnable next) {
        return operation(name, (_, failure) -> proceed(failure, next));
    }

    private void proceed(Throwable failure, Runnable next) {
        judgeWrite(failure);
        goOn(failure, next);
    }

    private void judgeWrite(Throwable failure) {
        // A client that has all of the body need not wait for its end, and for HEAD it has all with the head.
        if (!caller.isOver && (writer == null || writer.hasBody())) {
            judge(failure);
        }
    }

    private void goOn(Throwable failure, Runnable next) {
        if (failure == null) {
            then(next);
        } else {
            then(() -> {
                exchange.fail(failure);
                then(release);
            });
        }
    }

    private void judge(Throwable failure) {
        if (failure != null && needlessFailure == null && !run.trouble.reaches(caller)) {
            needlessFailure = failure;
        }
    }

    /** Checks that the server's timeout for a body is not overdue by then. */
    void checkMayWaitUntil(long time) {
        if (waitingSince != NOT_WAITING) {
            long quietSince = Math.max(askedAt, run.network.lastActivityNanos);
            run.checkOnTime(this, "the idle timeout", quietSince, run.setting.idleTimeout, time);
        }
    }

    /** Only now is it known whether the caller had left. */
    void checkAtEnd() {
        world.check(needlessFailure == null || caller.hasLeft, this, "failed needlessly: " + needlessFailure);
    }

    @Override
    public String toString() {
        return "the handler of " + plan;
    }
}
