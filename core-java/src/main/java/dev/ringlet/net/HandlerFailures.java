package dev.ringlet.net;

import dev.ringlet.loop.Log;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.SyncFailedException;
import java.io.UncheckedIOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.ProtocolException;
import java.net.SocketException;
import java.net.UnknownHostException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.FileSystemException;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import javax.net.ssl.SSLException;

/**
 * Logs the failures of one server's handlers. A client can often provoke even those that deserve a warning, by asking
 * for a missing file for instance, so each class of exception has a quota of warnings. Thread-safe.
 */
final class HandlerFailures {
    private static final int WARNINGS_PER_PERIOD = 10;
    private static final long PERIOD_NANOS = TimeUnit.MINUTES.toNanos(1);
    // Causes can form a cycle.
    private static final int MAX_CAUSES = 8;
    private static final Pattern JDK_FILE_CLASS = Pattern.compile(
            "java\\.io\\.(File(In|Out)putStream|RandomAccessFile|\\w+FileSystem)|sun\\.nio\\.ch\\.\\w*FileDispatcherImpl");

    private final Map<Class<?>, Quota> quotas = new HashMap<>();

    private static final class Quota {
        long periodStartNanos;
        int warned;
        long skipped;
    }

    static Throwable unwrap(Throwable failure) {
        return failure instanceof CompletionException && failure.getCause() instanceof Throwable cause
                ? cause
                : failure;
    }

    void log(Object stream, Throwable failure, long nowNanos) {
        String message = "The handler of " + stream + " failed";
        Throwable thrown = unwrap(failure);
        Throwable reason = reasonOf(thrown);
        long skipped = isRoutine(reason) ? -1 : takeWarning(reason.getClass(), nowNanos);
        if (skipped < 0) {
            Log.debug(message, thrown);
        } else if (skipped == 0) {
            Log.warn(message, thrown);
        } else {
            Log.warn(message + ", as did " + skipped + " more that were logged at debug level", thrown);
        }
    }

    /** Returns how many failures went without a warning since the last one, or -1 if this one must too. */
    private synchronized long takeWarning(Class<?> kind, long nowNanos) {
        Quota quota = quotas.computeIfAbsent(kind, _ -> new Quota());
        if (quota.warned == 0 || nowNanos - quota.periodStartNanos >= PERIOD_NANOS) {
            quota.periodStartNanos = nowNanos;
            quota.warned = 0;
        }
        if (quota.warned == WARNINGS_PER_PERIOD) {
            quota.skipped++;
            return -1;
        }
        quota.warned++;
        long skipped = quota.skipped;
        quota.skipped = 0;
        return skipped;
    }

    /** Looks through the exceptions that only carry another. */
    private static Throwable reasonOf(Throwable failure) {
        Throwable reason = failure;
        for (int i = 0; i < MAX_CAUSES && reason.getCause() instanceof Throwable cause; i++) {
            boolean isCarrier = reason instanceof UncheckedIOException
                    || reason instanceof CompletionException
                    || reason instanceof ExecutionException
                    || (reason.getClass() == IOException.class && cause instanceof IOException);
            if (!isCarrier) {
                break;
            }
            reason = cause;
        }
        return reason;
    }

    private static boolean isRoutine(Throwable reason) {
        return switch (reason) {
            case FileSystemException _, FileNotFoundException _, SyncFailedException _ -> false;
            // An accepted connection raises none of these, so they come from a call that the handler made.
            case ConnectException _, BindException _, UnknownHostException _ -> false;
            case SocketException _, ClosedChannelException _, EOFException _ -> true;
            case SSLException _, ProtocolException _, CancellationException _ -> true;
            case IOException other -> !isFromFile(other);
            default -> false;
        };
    }

    // The JDK reports a failed read or write of a file as a plain IOException, whose text follows the locale.
    private static boolean isFromFile(IOException failure) {
        StackTraceElement[] frames = failure.getStackTrace();
        return String.valueOf(failure.getMessage()).contains("No space left on device")
                || (frames.length > 0
                        && JDK_FILE_CLASS.matcher(frames[0].getClassName()).matches());
    }
}
