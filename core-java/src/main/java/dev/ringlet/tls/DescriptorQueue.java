package dev.ringlet.tls;

import dev.ringlet.os.Os;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The accepted connections of the process that wait, in order, because each of Conscrypt's engines needs two descriptors.
 * Thread-safe.
 *
 * <p>Engines leave the last descriptors to the rest of the process, as a {@link dev.ringlet.net.TcpServer} does. Other
 * listeners' sockets can take every descriptor before the first engine exists, and then none would ever be freed, so a few
 * are held in reserve.
 */
final class DescriptorQueue {
    private static final int RESERVE = 16;
    // Half of what a server leaves, so that some of its sockets always get engines.
    private static final int LEFT_TO_JVM = Math.min(Os.freeDescriptors() / 8, 16);
    private static final int MAX_LEFT_TO_HANDLERS = 64;

    private static final AtomicInteger SERVER_ENGINES = new AtomicInteger();
    /** Nothing tells when other code closes a descriptor. */
    static final Duration RETRY = Duration.ofMillis(50);

    /** Any file would do to hold a descriptor, and every JVM has this one. */
    private static final File ANY_FILE =
            Path.of(System.getProperty("java.home"), "lib", "modules").toFile();

    interface Waiter {
        /** Starts the handshake, or ends it. Returns false if it still lacks descriptors. */
        boolean tryStart();

        /** Called after each {@link #RETRY}. Ends a handshake that has waited too long or lost its transport, and tells whether it has ended. */
        boolean giveUpIfDue();
    }

    // Its lock guards it and the fields below.
    private static final ArrayDeque<Waiter> WAITING = new ArrayDeque<>();
    private static final ArrayDeque<FileInputStream> SPARE = new ArrayDeque<>();
    private static boolean isDraining;
    private static boolean isTiming;

    private DescriptorQueue() {}

    /** Starts the waiter now if nobody is ahead of it and there are descriptors, and otherwise in its turn. */
    static void enter(Waiter waiter) {
        if (isEmpty() && mayStart() && waiter.tryStart()) {
            fillReserve();
            return;
        }
        synchronized (WAITING) {
            WAITING.add(waiter);
        }
        drain();
    }

    /** Starts as many as can be started. It runs as soon as an engine is freed, to be ahead of the next accept. */
    static void drain() {
        synchronized (WAITING) {
            if (isDraining || WAITING.isEmpty()) {
                return;
            }
            isDraining = true;
        }
        try {
            startInOrder();
        } finally {
            synchronized (WAITING) {
                isDraining = false;
                if (!WAITING.isEmpty() && !isTiming) {
                    var _ = Timers.after(RETRY, DescriptorQueue::retry);
                    isTiming = true;
                }
            }
        }
    }

    static void fillReserve() {
        synchronized (WAITING) {
            try {
                while (SPARE.size() < RESERVE && WAITING.isEmpty() && Os.freeDescriptors() > LEFT_TO_JVM) {
                    SPARE.add(new FileInputStream(ANY_FILE));
                }
            } catch (IOException noneFree) {
                // A later connection fills it.
            }
        }
    }

    static void countServerEngines(int change) {
        SERVER_ENGINES.addAndGet(change);
    }

    private static boolean mayStart() {
        int open = SERVER_ENGINES.get();
        return open == 0 || Os.freeDescriptors() >= LEFT_TO_JVM + Math.min(open, MAX_LEFT_TO_HANDLERS);
    }

    static boolean isNoneFree() {
        try (var _ = new FileInputStream(ANY_FILE)) {
            return false;
        } catch (IOException e) {
            return ANY_FILE.canRead();
        }
    }

    private static void startInOrder() {
        while (true) {
            Waiter first;
            synchronized (WAITING) {
                first = WAITING.peek();
            }
            if (first == null || !mayStart()) {
                return;
            } else if (first.tryStart()) {
                remove(first);
            } else if (!releaseSpare()) {
                return;
            }
        }
    }

    private static void retry() {
        List<Waiter> all;
        synchronized (WAITING) {
            isTiming = false;
            all = List.copyOf(WAITING);
        }
        all.stream().filter(Waiter::giveUpIfDue).forEach(DescriptorQueue::remove);
        drain();
    }

    private static boolean releaseSpare() {
        synchronized (WAITING) {
            try (FileInputStream spare = SPARE.poll()) {
                return spare != null;
            } catch (IOException closedAllTheSame) {
                return true;
            }
        }
    }

    private static void remove(Waiter waiter) {
        synchronized (WAITING) {
            WAITING.remove(waiter);
        }
    }

    private static boolean isEmpty() {
        synchronized (WAITING) {
            return WAITING.isEmpty();
        }
    }
}
