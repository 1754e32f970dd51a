package dev.ringlet.net;

import dev.ringlet.EventLoop;
import dev.ringlet.io.Completion;
import java.net.UnixDomainSocketAddress;
import java.util.concurrent.CompletableFuture;

/** A Unix server's one listener, and its file. Thread-safe. */
record UnixBinding(UnixListener first, SocketFile file) implements Binding<UnixStream> {
    static void bind(
            EventLoop loop,
            UnixDomainSocketAddress address,
            ServerOptions options,
            Completion<Binding<UnixStream>> done) {
        SocketOptions checked = options.socketOptions.checkFor(SocketKind.UNIX_SOCKET, SocketKind.UNIX_LISTENER);
        Completion<UnixListener> bound = (first, failure) -> {
            if (first == null) {
                done.complete(null, failure);
                return;
            }
            SocketFile file = SocketFile.claim(first.resource.loop(), address.getPath());
            Completion<Binding<UnixStream>> onLoop = Completion.onThisLoop(done);
            var _ = file.identified().thenRun(() -> onLoop.complete(new UnixBinding(first, file), null));
        };
        // A close on a loop cannot wait until its file is gone, so the next bind waits instead.
        var _ = SocketFile.whenFree(address.getPath())
                .thenRun(() -> UnixListener.submitBind(loop, address, checked, bound));
    }

    @Override
    public CompletableFuture<?> release() {
        return file.delete();
    }

    @Override
    public void awaitRelease() {
        file.awaitDeleted();
    }
}
