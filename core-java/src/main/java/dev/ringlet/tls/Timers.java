package dev.ringlet.tls;

import dev.ringlet.io.IoFuture;
import java.time.Duration;

/** Timers that outlive any loop. Any thread may use them. */
final class Timers {
    private Timers() {}

    /** Runs the action after the delay, unless the returned one is run first. */
    static Runnable after(Duration delay, Runnable action) {
        IoFuture<Boolean> timer = IoFuture.<Boolean>start(done -> () -> done.complete(true, null));
        var _ = timer.withDeadline(delay).thenAccept(due -> {
            if (due) {
                action.run();
            }
        });
        return () -> timer.complete(false);
    }
}
