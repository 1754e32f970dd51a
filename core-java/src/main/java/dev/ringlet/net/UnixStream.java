package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;

/** A Unix domain stream socket. Any thread may use it, with one read and one write in flight at a time. */
public final class UnixStream extends SocketStream<UnixDomainSocketAddress> {
    UnixStream(Resource resource) throws IOException {
        super(resource, SocketKind.UNIX_SOCKET, null);
    }

    /** Connects. After a cancel the socket is closed. */
    public static Operation<UnixStream> submitConnect(
            EventLoop loop, UnixDomainSocketAddress address, Completion<UnixStream> completion) {
        return new Connect<>(loop, address, SocketKind.UNIX_SOCKET, SocketOptions.none(), UnixStream::new, completion)
                .submit();
    }

    /** The future form of {@link #submitConnect}. */
    public static IoFuture<UnixStream> connectAsync(EventLoop loop, UnixDomainSocketAddress address) {
        return IoFuture.start(done -> submitConnect(loop, address, done));
    }
}
