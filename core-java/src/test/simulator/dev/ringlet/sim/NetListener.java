package dev.ringlet.sim;

import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.Request;
import java.net.SocketAddress;
import java.util.ArrayDeque;
import java.util.Queue;

/** A listener on a {@link Network}. Its close resets the connections that it has not accepted. */
final class NetListener extends SimHandle implements ListenerHandle {
    private final Network network;
    private final Queue<Lane> backlog = new ArrayDeque<>();

    NetListener(NetDriver driver) {
        super(driver);
        network = driver.network;
        network.listeners.add(this);
    }

    void queue(Lane toServer) {
        backlog.add(toServer);
        NetDriver.wake(this);
    }

    @Override
    public void accept(Request request, boolean repeat) {
        submit(request, flight -> {
            while (!flight.over && !backlog.isEmpty()) {
                NetSocket socket = new NetSocket((NetDriver) driver);
                socket.readFrom(backlog.remove());
                flight.deliver(socket, repeat);
            }
        });
    }

    @Override
    public SocketAddress localAddress() {
        return Network.ADDRESS;
    }

    @Override
    public void stopListening() {
        network.listeners.remove(this);
        backlog.forEach(Lane::reset);
        backlog.clear();
    }

    @Override
    void released() {
        stopListening();
    }
}
