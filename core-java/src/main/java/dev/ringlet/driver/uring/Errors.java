package dev.ringlet.driver.uring;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.Failures;
import dev.ringlet.driver.Request;
import dev.ringlet.sys.Errno;
import dev.ringlet.sys.generated.Linux;
import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.PortUnreachableException;
import java.net.SocketAddress;
import java.net.SocketException;
import java.nio.file.AccessDeniedException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Turns an errno into the exception that the JDK would throw. */
final class Errors {
    private Errors() {}

    /** Returns a result that is no negated errno, and throws for one that is. */
    static int check(long result, String operation, Object subject) throws IOException {
        if (result < 0) {
            throw of((int) -result, operation, subject);
        }
        return (int) result;
    }

    static int check(long result, Request request) throws IOException {
        return result >= 0 ? (int) result : check(result, request.name(), request.subject());
    }

    /** As {@link #check}, for a call that never waits. It may return {@link ByteHandle#WOULD_WAIT}. */
    static int countOfAttempt(long result, Request request) throws IOException {
        return result == -Linux.EAGAIN() || result == -Linux.EINTR() ? ByteHandle.WOULD_WAIT : check(result, request);
    }

    /** As {@link #check}, for a call on a socket that has no address to name. */
    static void checkSocket(long result, String operation, String subject) throws SocketException {
        if (result < 0) {
            throw new SocketException(Failures.message(operation, subject, Errno.describe((int) -result)));
        }
    }

    static IOException of(int errno, String operation, Object subject) {
        String reason = Errno.describe(errno);
        IOException specific = switch (subject) {
            case Path path -> ofFile(errno, path.toString(), operation + ": " + reason);
            case SocketAddress _ -> ofSocket(errno, operation, Failures.message(operation, subject, reason));
            default -> null;
        };
        return specific != null ? specific : Failures.general(operation, subject, reason);
    }

    private static @Nullable IOException ofFile(int errno, String file, String reason) {
        if (errno == Linux.ENOENT()) {
            return new NoSuchFileException(file, null, reason);
        } else if (errno == Linux.EEXIST()) {
            return new FileAlreadyExistsException(file, null, reason);
        } else if (errno == Linux.EACCES()) {
            return new AccessDeniedException(file, null, reason);
        } else if (errno == Linux.EXDEV()) {
            return new AtomicMoveNotSupportedException(file, null, reason);
        }
        return errno == Linux.ENOTEMPTY() && reason.startsWith("delete") ? new DirectoryNotEmptyException(file) : null;
    }

    private static @Nullable IOException ofSocket(int errno, String operation, String message) {
        boolean connecting = operation.equals("connect");
        if (errno == Linux.ECONNREFUSED()) {
            return connecting ? new ConnectException(message) : new PortUnreachableException(message);
        } else if (errno == Linux.ETIMEDOUT() && connecting) {
            return new ConnectException(message);
        } else if (errno == Linux.EHOSTUNREACH()) {
            return new NoRouteToHostException(message);
        }
        boolean unavailable = errno == Linux.EADDRINUSE() || errno == Linux.EADDRNOTAVAIL() || errno == Linux.EACCES();
        return unavailable ? new BindException(message) : null;
    }
}
