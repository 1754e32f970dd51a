package dev.ringlet.http.sim;

import dev.ringlet.EventLoop;
import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.ClientResponse;
import dev.ringlet.http.ClientTimeoutException;
import dev.ringlet.http.FullResponse;
import dev.ringlet.http.Headers;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import java.time.Duration;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BiFunction;
import java.util.stream.LongStream;

/** Makes one call, and judges its outcome: a failure needs a reason, and a timeout must be on time. */
final class Caller extends Actor {
    /** Runs after the call has ended. */
    Runnable next = () -> {};

    long startedAt;
    /** When a handler last began with it. */
    long handledAt = NOT_WAITING;

    int timesHandled;
    /** Whether it gave up or failed, which its handler may notice. */
    boolean hasLeft;

    boolean isOver;

    private final Source source;
    private Operation<?> call = Operation.finished();
    private ClientResponse response;
    private boolean isCancelled;
    private long endedAt;

    Caller(Run run, Plan plan) {
        super(run, plan);
        source = new Source(run, plan);
    }

    void start() {
        world.note("start " + plan.describe());
        startedAt = run.machine.now();
        loop = EventLoop.current();
        beginWait();
        if (plan.isFetch) {
            submit(run.client::submitFetch, operation("fetch", this::fetched));
        } else {
            submit(run.client::submitSend, operation("send", this::answered));
        }
        if (plan.cancels) {
            run.machine.afterTurns(world.upTo(300), () -> then(this::cancel));
        }
    }

    private <T> void submit(BiFunction<ClientRequest, Completion<T>, Operation<T>> method, Completion<T> completion) {
        try {
            call = method.apply(request(), completion);
        } catch (RejectedExecutionException runtimeIsClosed) {
            completion.complete(null, runtimeIsClosed);
        }
    }

    private ClientRequest request() {
        ClientRequest.Builder request = ClientRequest.builder(plan.method, run.setting.url() + plan.id);
        switch (plan.uploadForm) {
            case WHOLE -> request = plan.hasUpload() ? request.body(plan.upload.bytes()) : request;
            case KNOWN_LENGTH -> request.body(source, plan.upload.size());
            case UNKNOWN_LENGTH -> request.body(source);
        }
        if (plan.upload.hasTrailers()) {
            request.trailers(plan.upload::trailers);
        }
        if (plan.expectsContinue) {
            request.header("Expect", "100-continue");
        }
        if (plan.callTimeout != Plan.NONE) {
            request.callTimeout(Duration.ofNanos(plan.callTimeout));
        }
        if (plan.pauseTimeout != Plan.NONE) {
            request.pauseTimeout(Duration.ofNanos(plan.pauseTimeout));
        }
        if (plan.connectTimeout != Plan.NONE) {
            request.connectTimeout(Duration.ofNanos(plan.connectTimeout));
        }
        return request.build();
    }

    private void cancel() {
        if (isOver) {
            return;
        }
        world.note("cancel " + plan);
        isCancelled = true;
        hasLeft = true;
        if (response == null) {
            call.cancel();
        } else {
            response.close();
        }
    }

    private void fetched(FullResponse full, Throwable failure) {
        if (failure == null && expectedBody(full.status(), full.headers()) instanceof Body body) {
            boolean isExact = body.holdsAt(0, full.body()) && body.endsWith(full.body().length, full.trailers());
            world.check(isExact, this, "fetched a wrong body");
        }
        end(failure);
    }

    private void answered(ClientResponse answer, Throwable failure) {
        if (failure != null) {
            end(failure);
            return;
        }
        endWait();
        response = answer;
        loop = answer.loop();
        Body body = expectedBody(answer.status(), answer.headers());
        Reading reading = new Reading(this, answer.body(), body, this::awaitUpload);
        if (plan.readerPause > 0) {
            thenAfter(plan.readerPause, reading::start);
        } else {
            then(reading::start);
        }
    }

    private void awaitUpload(Throwable failure) {
        if (failure != null) {
            end(failure);
            return;
        }
        beginWait();
        Completion<Boolean> uploaded = operation("uploaded", (_, cause) -> end(cause));
        var _ = response.uploaded().whenComplete(uploaded::complete);
    }

    /** Checks the head. Returns null if the server has answered in the handler's place. */
    private Body expectedBody(int status, Headers headers) {
        if (status != plan.expectedStatus()) {
            hasLeft = true;
            world.check(status >= 400 && hasReasonToFail(), this, "got the status " + status);
            return null;
        } else if (plan.handlerFails()) {
            return null;
        }
        world.check(Integer.toString(plan.id).equals(headers.get("x-call")), this, "got another's response");
        return plan.expectedBody();
    }

    private void end(Throwable failure) {
        boolean hasWaited = waitingSince <= startedAt + plan.callTimeout;
        endWait();
        isOver = true;
        endedAt = run.machine.now();
        hasLeft |= failure != null;
        world.note("end " + plan);
        if (failure instanceof ClientTimeoutException timeout) {
            checkDue(timeout, hasWaited);
        } else if (failure != null) {
            boolean isRefused = timesHandled == 0 && run.mayRefuse();
            world.check(hasReasonToFail() || isRefused, this, "failed needlessly: " + failure);
        }
        if (response != null) {
            then(response::close);
        }
        next.run();
    }

    /** A call that was made on a loop of the server ends with that runtime. */
    boolean hasLostItsLoop() {
        return loop != null && loop.isShutdown();
    }

    private boolean hasReasonToFail() {
        return isCancelled
                || plan.mishap == Plan.Mishap.RESPONSE_IS_CUT
                || plan.mishap == Plan.Mishap.SOURCE_FAILS
                || run.trouble.reaches(this);
    }

    private void checkDue(ClientTimeoutException timeout, boolean hasWaited) {
        long limit = switch (timeout.kind()) {
            case CALL -> plan.callTimeout;
            case PAUSE -> plan.pauseTimeout;
            case CONNECT -> plan.connectTimeout;
        };
        long now = run.machine.now();
        boolean isPause = timeout.kind() == ClientTimeoutException.Kind.PAUSE;
        long waited = isPause && !plan.hasUpload() ? longestWait : now - startedAt;
        world.check(limit != Plan.NONE && waited >= limit, this, "timed out early: " + timeout);
        if (timeout.kind() == ClientTimeoutException.Kind.CALL && hasWaited) {
            run.checkOnTime(this, "its call timeout", startedAt, limit, now);
        }
    }

    /** Checks that no timeout of this call is overdue by then. */
    void checkMayWaitUntil(long time) {
        if (waitingSince == NOT_WAITING) {
            return;
        }
        if (plan.callTimeout != Plan.NONE) {
            run.checkOnTime(this, "its call timeout", startedAt, plan.callTimeout, time);
        }
        if (plan.connectTimeout != Plan.NONE && run.setting.neverConnects()) {
            run.checkOnTime(this, "its connect timeout", startedAt, plan.connectTimeout, time);
        }
        // A call that no handler has seen may be waiting for a connection, which is no pause.
        // Nor is the wait for buffer memory.
        boolean mayWaitAtHome = timesHandled == 0 || !run.setting.hasMemoryToSpare();
        if (plan.pauseTimeout != Plan.NONE && !mayWaitAtHome && !run.trouble.reaches(this)) {
            long quietSince = Math.max(Math.max(askedAt, source.idleSince), run.network.lastActivityNanos);
            run.checkOnTime(this, "its pause timeout", quietSince, plan.pauseTimeout, time);
        }
    }

    /** How many timer runs the call may cause. A timeout that keeps being put off runs once in each of its periods. */
    long timerRuns() {
        Setting setting = run.setting;
        // The attempt to connect has a timer of its own.
        long connect = plan.connectTimeout;
        return 2
                + LongStream.of(plan.pauseTimeout, connect, connect, setting.headerTimeout, setting.idleTimeout)
                        .filter(timeout -> timeout != Plan.NONE)
                        .map(timeout -> (endedAt - startedAt) / timeout)
                        .sum();
    }

    @Override
    public String toString() {
        return "the caller of " + plan;
    }
}
