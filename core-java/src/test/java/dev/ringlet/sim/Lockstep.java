package dev.ringlet.sim;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentReader;
import dev.ringlet.io.RentWriter;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;

/**
 * One blocking call on a thread of its own, as an operation whose cancel is an interrupt. Whoever starts, wakes or
 * interrupts that thread waits until it has ended or waits again. So one thread runs at a time, and a seed repeats.
 *
 * @param <T> the call's result
 */
final class Lockstep<T> implements Operation<T> {
    /** The call. It may block only in streams over {@link #reader} and {@link #writer}. */
    interface Body<T> {
        T run(Lockstep<T> thread) throws IOException;
    }

    private static final long STUCK_SECONDS = 60;

    private final Completion<T> completion;
    private final Thread thread;
    private final Semaphore paused = new Semaphore(0);
    private boolean isRunning;
    private boolean awaitsStep;
    private boolean wasInterrupted;
    // It passes the outcome on, and is set when the call has returned.
    private Runnable report;

    private Lockstep(Body<T> body, Completion<T> completion) {
        this.completion = completion;
        thread = Thread.ofPlatform()
                .daemon()
                .name("a blocking caller")
                .uncaughtExceptionHandler(Thread.currentThread().getUncaughtExceptionHandler())
                .unstarted(() -> run(body));
    }

    static <T> Operation<T> start(Body<T> body, Completion<T> completion) {
        Lockstep<T> call = new Lockstep<>(body, completion);
        call.letRun(call.thread::start);
        return call;
    }

    private void run(Body<T> body) {
        try {
            T result = body.run(this);
            report = () -> completion.complete(result, null);
        } catch (Throwable failure) {
            report = () -> completion.complete(null, failure);
        }
        paused.release();
    }

    @Override
    public void cancel() {
        if (report == null && !wasInterrupted) {
            wasInterrupted = true;
            letRun(thread::interrupt);
        }
    }

    private void letRun(Runnable wake) {
        isRunning = true;
        wake.run();
        try {
            if (!paused.tryAcquire(STUCK_SECONDS, TimeUnit.SECONDS)) {
                throw new AssertionError("a blocking call is stuck at " + Arrays.toString(thread.getStackTrace()));
            }
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
        isRunning = false;
        if (report != null) {
            report.run();
        }
    }

    RentReader reader(RentReader reader) {
        return (buffer, done) -> step(next -> reader.submitRead(buffer, next), done);
    }

    RentWriter writer(RentWriter writer) {
        return new RentWriter() {
            @Override
            public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> done) {
                return step(next -> writer.submitWrite(buffer, next), done);
            }

            @Override
            public Operation<BufResult<IoBuffer>> submitWriteAll(
                    IoBuffer buffer, Completion<BufResult<IoBuffer>> done) {
                return step(next -> writer.submitWriteAll(buffer, next), done);
            }

            @Override
            public Operation<Void> submitFlush(Completion<Void> done) {
                return step(writer::submitFlush, done);
            }
        };
    }

    // Between a submit or a cancel and its wait, an adapter touches nothing that the world can see.
    private <R> Operation<R> step(Function<Completion<R>, Operation<R>> submit, Completion<R> done) {
        awaitsStep = true;
        Operation<R> operation = submit.apply((result, failure) -> {
            awaitsStep = false;
            if (isRunning) {
                done.complete(result, failure);
            } else {
                letRun(() -> done.complete(result, failure));
            }
        });
        pauseIfWaiting();
        return () -> {
            Calls.ignoringThrown(operation::cancel);
            pauseIfWaiting();
        };
    }

    private void pauseIfWaiting() {
        if (awaitsStep) {
            paused.release();
        }
    }
}
