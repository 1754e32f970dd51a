package dev.ringlet.tls;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/**
 * The context for a config's next connection. Thread-safe.
 *
 * <p>When PEM files change, a new context replaces the old one, whose sessions and ticket keys go with it. Only a new
 * connection makes it look at the files, so an idle runtime does not wake, and there is nothing to close.
 */
final class Contexts {
    private static final long LOOK_AFTER_NANOS = Duration.ofSeconds(1).toNanos();
    /** If the last look is older than this, a connection waits for the next. */
    private static final long WAIT_AFTER_NANOS = Duration.ofSeconds(3).toNanos();
    /** A file system that hangs holds connections up for this long, once. */
    private static final Duration MAX_WAIT = Duration.ofSeconds(5);
    /** A chain that is written one certificate at a time looks whole in between, so a change must last this long. */
    private static final long SETTLE_NANOS = Duration.ofMillis(50).toNanos();

    private static final CompletableFuture<Boolean> FRESH = CompletableFuture.completedFuture(true);
    private static final ThreadFactory READERS = Thread.ofPlatform()
            .daemon()
            .name("ringlet-tls-renewal")
            .inheritInheritableThreadLocals(false)
            .factory();

    final boolean isConscrypt;
    final boolean isUsers;
    /** Whether a handshake may wait for a device, the network or a user's manager. */
    final boolean mayBlock;

    private final List<Renewable<?>> files;
    private final Supplier<SSLContext> factory;
    private volatile SSLContext context;
    private volatile long lookedNanos = System.nanoTime();
    private @Nullable CompletableFuture<Boolean> look;
    // Only the running look touches it. It stays set if making the context fails, so the next look tries again.
    private boolean isOutdated;

    Contexts(SSLContext users) {
        this(List.of(), () -> users, true, true);
    }

    Contexts(List<Renewable<?>> values, Supplier<SSLContext> factory, boolean mayBlock) {
        this(values.stream().filter(Renewable::hasFiles).toList(), factory, false, mayBlock);
    }

    private Contexts(List<Renewable<?>> files, Supplier<SSLContext> factory, boolean isUsers, boolean mayBlock) {
        this.files = files;
        this.factory = factory;
        this.isUsers = isUsers;
        this.mayBlock = mayBlock;
        context = factory.get();
        isConscrypt = Conscrypt.is(context.getProvider());
    }

    SSLContext current() {
        return context;
    }

    /** Returns a future that is done, or soon will be, when {@link #current} is recent enough for a new connection. */
    CompletableFuture<?> refresh() {
        long age = files.isEmpty() ? 0 : System.nanoTime() - lookedNanos;
        if (age < LOOK_AFTER_NANOS) {
            return FRESH;
        }
        CompletableFuture<?> running = startLook();
        return age < WAIT_AFTER_NANOS ? FRESH : running;
    }

    private synchronized CompletableFuture<?> startLook() {
        if (look != null) {
            return look;
        }
        CompletableFuture<Boolean> done = new CompletableFuture<>();
        Runnable disarm = Timers.after(MAX_WAIT, () -> {
            done.complete(false);
            log(
                    System.Logger.Level.WARNING,
                    "TLS keeps the last good files, since reading them takes over 5 s" + " or no descriptor is free");
        });
        READERS.newThread(() -> {
                    try {
                        renew();
                    } finally {
                        disarm.run();
                        endLook();
                        done.complete(true);
                    }
                })
                .start();
        look = done;
        return done;
    }

    private synchronized void endLook() {
        lookedNanos = System.nanoTime();
        look = null;
    }

    private void renew() {
        List<Renewable<?>> changed = files.stream().filter(Renewable::look).toList();
        if (!changed.isEmpty()) {
            LockSupport.parkNanos(SETTLE_NANOS);
            changed.forEach(file -> isOutdated |= file.renew());
        }
        if (isOutdated) {
            context = factory.get();
            isOutdated = false;
        }
    }

    /** Never throws: a logger that first ran without descriptors is broken for good, and must not stop a renewal. */
    static void log(System.Logger.Level level, String message) {
        try {
            System.getLogger("dev.ringlet").log(level, message);
        } catch (RuntimeException | LinkageError e) {
            System.err.println("dev.ringlet " + level + ": " + message);
        }
    }
}
