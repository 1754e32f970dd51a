package dev.ringlet.tls;

import java.io.FileInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;

/**
 * The accepted connections of the process that wait, in order, because each of Conscrypt's engines needs two descriptors.
 * Thread-safe.
 *
 * <p>Accepted sockets can take every descriptor before the first engine exists, and then none would ever be freed. So a
 * few are held in reserve.
 */
final class DescriptorQueue {
    private static final int RESERVE = 16;
    /** Nothing tells when other code closes a descriptor. */
    private static final Duration RETRY = Duration.ofMillis(50);

    interface Waiter {
        /** Starts the handshake, or ends it. Returns false if it still lacks descriptors. */
        boolean tryStart();

        /** Ends the handshake if it has waited too long or its transport is closed, and tells whether it has ended. */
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
        if (isEmpty() && waiter.tryStart()) {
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
                while (SPARE.size() < RESERVE && WAITING.isEmpty()) {
                    // Any file would do, and every JVM has this one.
                    SPARE.add(new FileInputStream(Path.of(System.getProperty("java.home"), "lib", "modules")
                            .toFile()));
                }
            } catch (IOException noneFree) {
                // A later connection fills it.
            }
        }
    }

    private static void startInOrder() {
        while (true) {
            Waiter first;
            synchronized (WAITING) {
                first = WAITING.peek();
            }
            if (first == null) {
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
