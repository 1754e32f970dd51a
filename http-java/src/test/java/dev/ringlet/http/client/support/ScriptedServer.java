package dev.ringlet.http.client.support;

import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A listener on loopback that does nothing by itself. Closing it closes what it has accepted. */
public final class ScriptedServer implements AutoCloseable {
    public static final String OK = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

    private final ServerSocket listener = new ServerSocket(0, 200, InetAddress.getLoopbackAddress());
    private final List<Peer> peers = new CopyOnWriteArrayList<>();

    public ScriptedServer() throws IOException {
        listener.setSoTimeout(60_000);
    }

    public InetSocketAddress address() {
        return (InetSocketAddress) listener.getLocalSocketAddress();
    }

    public int port() {
        return listener.getLocalPort();
    }

    public String url(String path) {
        return "http://127.0.0.1:" + port() + path;
    }

    public Peer accept() throws IOException {
        Peer peer = new Peer(listener.accept());
        peers.add(peer);
        return peer;
    }

    /** What to do with a connection. */
    public interface Handler {
        void serve(Peer peer) throws IOException;
    }

    /** Accepts from now on, and gives each connection a thread, which ends when either side closes. */
    public void serve(Handler handler) {
        var _ = RingTest.inBackground(() -> {
            while (true) {
                Peer peer = accept();
                var _ = RingTest.inBackground(() -> {
                    try (peer) {
                        handler.serve(peer);
                    }
                    return peer;
                });
            }
        });
    }

    @Override
    public void close() throws IOException {
        listener.close();
        for (Peer peer : peers) {
            peer.close();
        }
    }
}
