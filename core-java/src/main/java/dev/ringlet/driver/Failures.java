package dev.ringlet.driver;

import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.PortUnreachableException;
import java.net.SocketAddress;
import java.net.SocketException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.FileSystemException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Words failures alike on every driver: the JDK's exception, naming the operation and its address or path. */
public final class Failures {
    private Failures() {}

    public static String message(String operation, Object subject, @Nullable String reason) {
        return operation + " " + subject + ": " + reason;
    }

    /** Rewrites one of the JDK's own failures, which mostly name neither. */
    public static IOException named(IOException cause, String operation, Object subject) {
        String message = message(operation, subject, cause.getMessage());
        IOException named = switch (cause) {
            case FileSystemException _, ClosedChannelException _ -> cause;
            case ConnectException _ -> new ConnectException(message);
            case BindException _ -> new BindException(message);
            case NoRouteToHostException _ -> new NoRouteToHostException(message);
            case PortUnreachableException _ ->
                new PortUnreachableException(message(operation, subject, "Connection refused"));
            default -> general(operation, subject, cause.getMessage());
        };
        if (named != cause) {
            named.initCause(cause);
        }
        return named;
    }

    /** A failure for which the JDK has no class of its own. */
    public static IOException general(String operation, Object subject, @Nullable String reason) {
        return switch (subject) {
            case Path path -> new FileSystemException(path.toString(), null, operation + ": " + reason);
            case SocketAddress _ -> new SocketException(message(operation, subject, reason));
            default -> new IOException(message(operation, subject, reason));
        };
    }
}
