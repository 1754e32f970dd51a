package dev.ringlet.differential;

import dev.ringlet.EventLoop;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.testing.Await;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One execution of a program, on the JDK or on a loop. The program gives each call in both forms, and the run makes the
 * one of its side. Ringlet's calls are submitted from the test's thread under an even seed, and from the loop under an odd
 * one. The JDK makes each when its outcome is taken, and so one after the other.
 */
final class Run {
    /** A call of the JDK's that has no result worth comparing. */
    interface Action {
        void run() throws Exception;
    }

    private record Call<T>(String text, T form) {}

    final long seed;
    final Dice dice;

    private final @Nullable EventLoop loop;
    private final List<String> lines = new ArrayList<>();
    private final List<Call<Supplier<Pending>>> unstarted = new ArrayList<>();
    private final Deque<Call<Pending>> started = new ArrayDeque<>();
    private final Deque<AutoCloseable> toClose = new ConcurrentLinkedDeque<>();

    private Run(long seed, @Nullable EventLoop loop) {
        this.seed = seed;
        this.loop = loop;
        dice = new Dice(seed);
    }

    /** Runs the program on a loop, or on the JDK if there is none. */
    static Trace trace(Program program, long seed, @Nullable EventLoop loop) {
        Run run = new Run(seed, loop);
        try (AutoCloseable _ = run::closeAll) {
            program.execute(run);
            run.awaitAll();
        } catch (Exception | AssertionError e) {
            run.lines.add(Trace.BROKE_OFF + e + " at " + List.of(e.getStackTrace()));
        }
        return new Trace(run.lines);
    }

    static Pending done(Action action) {
        return () -> {
            action.run();
            return null;
        };
    }

    EventLoop loop() {
        return Objects.requireNonNull(loop, "the JDK's side has no loop");
    }

    /** Adds a call that does not wait for those before it. */
    void submit(String text, Pending onJdk, Supplier<Pending> onRinglet) {
        unstarted.add(new Call<>(text, loop == null ? () -> onJdk : onRinglet));
    }

    /** Makes a call, and takes its outcome and all before it. */
    void call(String text, Pending onJdk, Supplier<Pending> onRinglet) {
        submit(text, onJdk, onRinglet);
        awaitAll();
    }

    /** Records what the program did or saw by itself. */
    void note(String text) {
        lines.add(text);
    }

    void awaitAll() {
        await(unstarted.size() + started.size());
    }

    /** Starts what was submitted, and takes the outcomes of the oldest calls. */
    void await(int count) {
        if (loop != null && seed % 2 == 1 && !unstarted.isEmpty()) {
            Await.get(CompletableFuture.runAsync(this::start, loop));
        } else {
            start();
        }
        for (int i = 0; i < count; i++) {
            Call<Pending> call = started.remove();
            lines.add(call.text + " -> " + outcomeOf(call.form));
        }
    }

    private void start() {
        for (Call<Supplier<Pending>> call : unstarted) {
            Pending pending;
            try {
                pending = call.form.get();
            } catch (RuntimeException refused) {
                pending = () -> {
                    throw refused;
                };
            }
            started.add(new Call<>(call.text, pending));
        }
        unstarted.clear();
    }

    private String outcomeOf(Pending pending) {
        try {
            return Objects.toString(pending.await(), "done");
        } catch (Exception e) {
            // Where the JDK throws a bare IOException about a file, Ringlet throws the subclass that names the file.
            boolean isBare = loop == null && e.getClass() == IOException.class;
            return (isBare ? FileSystemException.class : e.getClass()).getSimpleName();
        }
    }

    <T extends AutoCloseable> T closeLater(T closeable) {
        toClose.push(closeable);
        return closeable;
    }

    /** A buffer with these bytes to read, behind some that have been consumed. */
    IoBuffer holding(byte[] bytes, int consumed) {
        return closeLater(IoBuffer.allocate(consumed + bytes.length))
                .writeBytes(new byte[consumed])
                .writeBytes(bytes)
                .skip(consumed);
    }

    /** A buffer with this much room, behind some bytes that it holds already. */
    IoBuffer withRoom(int room, int held) {
        return closeLater(IoBuffer.allocate(held + room)).writeBytes(new byte[held]);
    }

    private void closeAll() throws Exception {
        while (!toClose.isEmpty()) {
            toClose.pop().close();
        }
    }
}
