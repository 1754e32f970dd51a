package dev.ringlet.tls;

import dev.ringlet.tls.pem.PemFile;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** The last good value of a {@link Source}. One thread at a time may use it. */
final class Renewable<T> {
    /** A read may fail for want of a descriptor, and one be free just afterwards. */
    private static final int MAX_ATTEMPTS = 5;

    private static final long RETRY_NANOS = 5_000_000;

    private final Source<T> source;
    private T value;
    // What the files held when they were last parsed, with success or not.
    private List<PemFile> parsed;
    private boolean isUnreadable;
    private @Nullable List<PemFile> changed;

    /** Throws {@link IllegalArgumentException} if the files cannot be used. */
    Renewable(Source<T> source) {
        this.source = source;
        parsed = source.read();
        value = source.parser().apply(parsed);
    }

    T value() {
        return value;
    }

    boolean hasFiles() {
        return !source.files().isEmpty();
    }

    /** Reads the files, and tells whether they have changed. Times and sizes would miss a copy that preserves them. */
    boolean look() {
        List<PemFile> now = read();
        changed = now == null || now.equals(parsed) ? null : now;
        return changed != null;
    }

    /** Takes the change that {@link #look} saw, if the files still hold it and it is good, and tells whether it did. */
    boolean renew() {
        List<PemFile> seen = changed;
        changed = null;
        if (seen == null || !seen.equals(read())) {
            return false;
        }
        parsed = seen;
        try {
            value = source.parser().apply(seen);
            Contexts.log(System.Logger.Level.INFO, "New TLS connections use the changed " + source.files());
            return true;
        } catch (IllegalArgumentException e) {
            warn(e);
            return false;
        }
    }

    /** Waits for as long as the process has no descriptor, and takes the first that is freed. */
    private @Nullable List<PemFile> read() {
        for (int attempts = 1; ; ) {
            try {
                List<PemFile> files = source.read();
                isUnreadable = false;
                return files;
            } catch (IllegalArgumentException e) {
                if (!DescriptorQueue.isNoneFree() && attempts++ == MAX_ATTEMPTS) {
                    if (!isUnreadable) {
                        warn(e);
                    }
                    isUnreadable = true;
                    return null;
                }
                LockSupport.parkNanos(RETRY_NANOS);
            }
        }
    }

    private static void warn(IllegalArgumentException problem) {
        Contexts.log(System.Logger.Level.WARNING, "TLS keeps the last good files, since " + problem.getMessage());
    }
}
