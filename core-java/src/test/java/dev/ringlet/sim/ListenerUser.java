package dev.ringlet.sim;

import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/** Uses a listener, and checks that each client is handed out once. */
final class ListenerUser extends User {
    private final TcpListener listener;
    private final SimListener handle;
    private final Consumer<TcpStream> onAccept;
    private final Set<Integer> served = new HashSet<>();
    private int accepting;

    ListenerUser(Calls calls, TcpListener listener, SimListener handle, Consumer<TcpStream> onAccept) {
        super(calls, listener, handle);
        this.listener = listener;
        this.handle = handle;
        this.onAccept = onAccept;
        listener.setMaxQueuedAccepts(world.between(1, 4));
    }

    @Override
    boolean isOpen() {
        return listener.isOpen();
    }

    @Override
    void act(List<User> everyone) {
        if (served.size() + accepting == handle.clients) {
            return;
        }
        accepting++;
        calls.<TcpStream>startTimed("accept " + this, listener::submitAccept, this::isExcused, (stream, succeeded) -> {
            accepting--;
            if (succeeded) {
                world.check(served.add(stream.remoteAddress().getPort()), this, "handed a client out twice");
                onAccept.accept(stream);
            }
        });
    }

    @Override
    boolean catchUp() {
        boolean more = served.size() < handle.clients && isOpen();
        if (more) {
            act(List.of());
        }
        return more;
    }
}
