package dev.ringlet.os;

import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.ringlet.EventLoop;
import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/** Sends signals to its own process, which a signal that nobody holds would end. */
final class SignalChecks {
    private final RingRuntime runtime = RingRuntime.builder()
            .loops(2)
            .daemon(true)
            .stallThreshold(Duration.ZERO)
            .build();
    private final EventLoop loop = runtime.loops().getFirst();

    public static void main(String[] arguments) throws Exception {
        SignalChecks checks = new SignalChecks();
        checks.aSignalBetweenWaitsIsKeptOnce();
        checks.soIsOneAfterAFirstWaitThatTimedOut();
        for (String name : List.of("USR1", "TERM")) {
            checks.aSignalForAFutureThatHasEndedGoesBack(name, wait -> wait.cancel(false));
            checks.aSignalForAFutureThatHasEndedGoesBack(name, wait -> wait.complete(null));
            checks.aSignalForAWaitThatNeverBeganGoesBack(name);
        }
        checks.aSubscriptionKeepsEachNameOnceAndInOrder();
        checks.aSubscriptionLosesNothingToACancel();
        checks.aSubscriptionOutlivesItsLoopsRetirement();
        checks.aSubscriptionThatIsRefusedOrWhoseRuntimeClosesLetsGo();
        System.out.println("checked");
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            System.out.println("usual effect");
            Runtime.getRuntime().halt(0);
        }));
        kill("TERM");
        Thread.sleep(Duration.ofMinutes(1));
    }

    private static void kill(String name) throws Exception {
        String command = "kill -" + name + " " + ProcessHandle.current().pid();
        new ProcessBuilder("sh", "-c", command).start().waitFor();
    }

    /** Returns once all earlier listeners have been told, since they are told in order. */
    private static void send(String name) throws Exception {
        CompletableFuture<Boolean> told = new CompletableFuture<>();
        Runnable stop = Signals.listen(name, () -> told.complete(true));
        kill(name);
        get(told);
        stop.run();
    }

    private static void assertHearsNothing(IoFuture<?> wait) {
        failure(TimeoutException.class, wait.withDeadline(Duration.ofMillis(5)));
    }

    /** Keeps the loop from running anything else until the returned semaphore is released. */
    private Semaphore holdLoop() {
        get(Os.nopAsync(loop));
        CompletableFuture<Boolean> held = new CompletableFuture<>();
        Semaphore release = new Semaphore(0);
        loop.execute(() -> {
            held.complete(true);
            release.acquireUninterruptibly();
        });
        get(held);
        return release;
    }

    private void aSignalBetweenWaitsIsKeptOnce() throws Exception {
        Future<?> first = Os.awaitSignalAsync(loop, "USR1");
        kill("USR1");
        get(first);
        kill("USR1");
        get(Os.awaitSignalAsync(loop, "USR1"));
        send("USR1");
        send("USR1");
        get(Os.awaitSignalAsync(loop, "sigusr1"));
        assertHearsNothing(Os.awaitSignalAsync(loop, "USR1"));
    }

    private void aSignalForAFutureThatHasEndedGoesBack(String name, Consumer<IoFuture<Void>> end) throws Exception {
        IoFuture<Void> wait = Os.awaitSignalAsync(loop, name);
        Semaphore hold = holdLoop();
        send(name);
        end.accept(wait);
        hold.release();
        get(wait.settled());
        get(Os.awaitSignalAsync(loop, name));
        assertHearsNothing(Os.awaitSignalAsync(loop, name));
    }

    private void aSignalForAWaitThatNeverBeganGoesBack(String name) throws Exception {
        Semaphore hold = holdLoop();
        CompletableFuture<Throwable> outcome = new CompletableFuture<>();
        Operation<Void> wait = Os.submitAwaitSignal(loop, name, (_, failure) -> outcome.complete(failure));
        send(name);
        wait.cancel();
        hold.release();
        assertInstanceOf(CancellationException.class, get(outcome));
        get(Os.awaitSignalAsync(loop, name));
        assertHearsNothing(Os.awaitSignalAsync(loop, name));
    }

    private void soIsOneAfterAFirstWaitThatTimedOut() throws Exception {
        assertHearsNothing(Os.awaitSignalAsync(loop, "VTALRM"));
        kill("VTALRM");
        get(Os.awaitSignalAsync(loop, "VTALRM"));
    }

    private void aSubscriptionKeepsEachNameOnceAndInOrder() throws Exception {
        SignalSubscription signals = get(SignalSubscription.openAsync(loop, "alrm", "SIGTERM"));
        for (String name : List.of("TERM", "ALRM", "TERM")) {
            send(name);
        }
        assertEquals("TERM", get(signals.nextAsync()));
        assertEquals("ALRM", get(signals.nextAsync()));
        assertHearsNothing(signals.nextAsync());
        Future<String> pending = signals.nextAsync();
        signals.close();
        failure(ClosedChannelException.class, pending);
    }

    private void aSubscriptionLosesNothingToACancel() throws Exception {
        try (SignalSubscription signals = get(SignalSubscription.openAsync(loop, "ALRM", "TERM"))) {
            IoFuture<String> cancelled = signals.nextAsync();
            Semaphore hold = holdLoop();
            send("ALRM");
            send("TERM");
            cancelled.cancel(false);
            hold.release();
            CompletableFuture<String> unwanted = new CompletableFuture<>();
            signals.submitNext((name, _) -> unwanted.complete(name)).giveBack(get(unwanted));
            assertEquals("ALRM", get(signals.nextAsync()));
            assertEquals("TERM", get(signals.nextAsync()));
        }
    }

    private void aSubscriptionOutlivesItsLoopsRetirement() throws Exception {
        try (SignalSubscription signals = get(SignalSubscription.openAsync(loop, "TERM"))) {
            Future<String> next = signals.nextAsync();
            get(runtime.retireLoopAsync(loop));
            kill("TERM");
            assertEquals("TERM", get(next));
        }
    }

    /** The signal at the end of {@link #main} shows that none of these holds on to TERM. */
    private void aSubscriptionThatIsRefusedOrWhoseRuntimeClosesLetsGo() {
        assertThrows(IllegalArgumentException.class, () -> SignalSubscription.openAsync(loop));
        assertThrows(IllegalArgumentException.class, () -> SignalSubscription.openAsync(loop, "TERM", "UNKNOWN"));
        Future<String> next = get(SignalSubscription.openAsync(loop, "TERM")).nextAsync();
        runtime.close();
        failure(ClosedChannelException.class, next);
        failure(RejectedExecutionException.class, SignalSubscription.openAsync(loop, "TERM"));
    }
}
