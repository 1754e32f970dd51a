package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import java.io.IOException;
import java.net.BindException;
import java.net.UnixDomainSocketAddress;

/**
 * A Unix domain listener on one loop. Any thread may use it. As in the JDK, closing it leaves its file in place. {@link
 * UnixServer} serves on every loop, and deletes its file.
 */
public final class UnixListener extends SocketListener<UnixDomainSocketAddress, UnixStream> {
    private UnixListener(Resource resource, SocketOptions options) throws IOException {
        super(resource, SocketKind.UNIX_LISTENER, accepted -> {
            Connect.configure((StreamHandle) accepted.handle(), SocketKind.UNIX_SOCKET, options);
            return new UnixStream(accepted);
        });
    }

    /** Binds and listens. It fails with {@link BindException} if the file exists. After a cancel the socket is closed. */
    public static Operation<UnixListener> submitBind(
            EventLoop loop, UnixDomainSocketAddress address, Completion<UnixListener> completion) {
        return submitBind(loop, address, SocketOptions.none(), completion);
    }

    static Operation<UnixListener> submitBind(
            EventLoop loop,
            UnixDomainSocketAddress address,
            SocketOptions options,
            Completion<UnixListener> completion) {
        Opening.Opener<UnixListener> open = resource -> {
            // Linux would choose a name that no Java client can connect to.
            if (address.getPath().toString().isEmpty()) {
                throw new BindException("bind: a listener needs a path, but the address is empty");
            }
            listen(resource, address, SocketKind.UNIX_LISTENER, options);
            return new UnixListener(resource, options);
        };
        return Opening.submit(Loop.unwrap(loop), "bind", address, open, completion);
    }

    /** The future form of {@link #submitBind}. */
    public static IoFuture<UnixListener> bindAsync(EventLoop loop, UnixDomainSocketAddress address) {
        return IoFuture.start(done -> submitBind(loop, address, done));
    }
}
