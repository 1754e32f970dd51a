package dev.ringlet.sim;

import dev.ringlet.EventLoop;
import dev.ringlet.fs.RingFile;
import dev.ringlet.io.Completion;
import dev.ringlet.io.MemoryPipe;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.net.RingSocket;
import dev.ringlet.net.SocketOptions;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.net.UdpSocket;
import dev.ringlet.os.RingPipe;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;

/** Opens the things that a run uses. Each run has a few kinds of them, so that calls meet each other often. */
final class Opener {
    private enum Kind {
        CONNECTION,
        LISTENER,
        READ_ONLY_FILE,
        FILE,
        DATAGRAMS,
        LAYERED_CONNECTION,
        PIPE,
        MEMORY_PIPE
    }

    private static final InetSocketAddress ADDRESS = new InetSocketAddress(InetAddress.getLoopbackAddress(), 1);
    private static final List<Kind> STREAMS =
            List.of(Kind.READ_ONLY_FILE, Kind.LISTENER, Kind.CONNECTION, Kind.CONNECTION, Kind.CONNECTION);
    private static final List<Kind> OTHERS =
            List.of(Kind.FILE, Kind.FILE, Kind.DATAGRAMS, Kind.LAYERED_CONNECTION, Kind.PIPE, Kind.MEMORY_PIPE);

    private final World world;
    private final Calls calls;
    private final List<User> users;
    private final List<Kind> kinds = new ArrayList<>();
    private int opened;

    /** It adds a user for each to {@code users}. */
    Opener(Calls calls, List<User> users) {
        this.calls = calls;
        this.users = users;
        world = calls.world;
        if (world.chance(35)) {
            kinds.addAll(STREAMS);
        }
        while (kinds.isEmpty() || world.chance(30)) {
            kinds.add(world.anyOf(OTHERS));
        }
    }

    void open(Loop on) {
        EventLoop loop = World.facade(on);
        SocketOptions none = SocketOptions.none();
        int number = opened++;
        switch (world.anyOf(kinds)) {
            case CONNECTION ->
                this.<TcpStream>start(
                        "connect", loop, done -> TcpStream.submitConnect(loop, ADDRESS, none, done), this::converse);
            case LAYERED_CONNECTION ->
                this.<TcpStream>start(
                        "connect",
                        loop,
                        done -> TcpStream.submitConnect(loop, ADDRESS, none, done),
                        stream -> users.add(LayeredUser.of(calls, stream, (SimStream) handleOf(stream))));
            case LISTENER ->
                this.<TcpListener>start(
                        "bind",
                        loop,
                        done -> TcpListener.submitBind(loop, ADDRESS, none, done),
                        listener -> users.add(
                                new ListenerUser(calls, listener, (SimListener) handleOf(listener), this::converse)));
            case READ_ONLY_FILE ->
                openFile(
                        loop,
                        number,
                        Set.of(StandardOpenOption.READ),
                        (file, handle) -> new ReadOnlyFileUser(calls, file, handle));
            case FILE ->
                openFile(
                        loop,
                        number,
                        world.chance(30)
                                ? Set.of(StandardOpenOption.APPEND)
                                : Set.of(StandardOpenOption.READ, StandardOpenOption.WRITE),
                        (file, handle) -> new FileUser(calls, file, handle));
            case DATAGRAMS ->
                this.<UdpSocket>start(
                        "open a datagram socket",
                        loop,
                        done -> world.chance(70)
                                ? UdpSocket.submitBind(loop, ADDRESS, none, done)
                                : UdpSocket.submitConnect(loop, ADDRESS, none, done),
                        socket -> users.add(new DatagramUser(calls, socket, (SimDatagram) handleOf(socket))));
            case PIPE ->
                this.<RingPipe>start(
                        "open a pipe",
                        loop,
                        done -> RingPipe.submitOpen(loop, done),
                        pipe -> users.addAll(LayeredUser.of(calls, pipe, on, "pipe " + number)));
            case MEMORY_PIPE ->
                users.addAll(LayeredUser.of(calls, new MemoryPipe(world.between(1, 100)), "memory pipe " + number));
        }
    }

    private void openFile(
            EventLoop loop, int number, Set<StandardOpenOption> options, BiFunction<RingFile, SimFile, User> newUser) {
        Path path = Path.of("file" + number);
        this.<RingFile>start("open", loop, done -> RingFile.submitOpen(loop, path, options, done), file -> {
            // An earlier one was opened by the caller, and closed again since its loop was ending.
            for (SimHandle handle : world.handles.reversed()) {
                if (handle instanceof SimFile candidate && candidate.path.equals(path)) {
                    users.add(newUser.apply(file, candidate));
                    return;
                }
            }
        });
    }

    private <T> void start(String name, EventLoop loop, Function<Completion<T>, Operation<T>> submit, Consumer<T> use) {
        Predicate<Throwable> loopClosed =
                failure -> (failure instanceof RejectedExecutionException || failure instanceof ClosedChannelException)
                        && loop.isShutdown();
        calls.startTimed(name, submit, loopClosed, (result, kept) -> {
            if (kept) {
                use.accept(result);
            }
        });
    }

    private void converse(TcpStream stream) {
        users.add(new StreamUser(calls, stream, (SimStream) handleOf(stream)));
    }

    private SimHandle handleOf(RingSocket<InetSocketAddress> socket) {
        // An accepted stream shares its listener's local address.
        InetSocketAddress own = socket instanceof TcpStream stream ? stream.remoteAddress() : socket.localAddress();
        return world.handles.get(own.getPort());
    }
}
