package dev.ringlet.net;

import dev.ringlet.io.internal.Settings;

/** The settings of a {@link TcpServer} or a {@link UnixServer}. Immutable. */
public final class ServerOptions {
    private static final ServerOptions DEFAULTS = new ServerOptions(
            65_536,
            AcceptFeed.DEFAULT_LIMIT,
            SocketOptions.none(),
            // Elsewhere SO_REUSEPORT is missing, or sends every connection to one socket.
            !System.getProperty("os.name").equals("Linux"));

    final int maxConnections;
    final int maxQueuedAccepts;
    final SocketOptions socketOptions;
    final boolean singleAcceptor;

    private ServerOptions(
            int maxConnections, int maxQueuedAccepts, SocketOptions socketOptions, boolean singleAcceptor) {
        this.maxConnections = maxConnections;
        this.maxQueuedAccepts = maxQueuedAccepts;
        this.socketOptions = socketOptions;
        this.singleAcceptor = singleAcceptor;
    }

    /** Returns the default settings. */
    public static ServerOptions defaults() {
        return DEFAULTS;
    }

    /** Limits the connections that are handled at once. Further clients wait their turn. The default is 65,536. */
    public ServerOptions withMaxConnections(int count) {
        Settings.checkRange("maxConnections", count, 1, Integer.MAX_VALUE);
        return new ServerOptions(count, maxQueuedAccepts, socketOptions, singleAcceptor);
    }

    /** Sets {@link SocketListener#setMaxQueuedAccepts} for each listener. A process with few descriptors uses 1. */
    public ServerOptions withMaxQueuedAccepts(int count) {
        Settings.checkRange("maxQueuedAccepts", count, 1, Integer.MAX_VALUE);
        return new ServerOptions(maxConnections, count, socketOptions, singleAcceptor);
    }

    /** Sets the options of the listeners and of each accepted stream. */
    public ServerOptions withSocketOptions(SocketOptions options) {
        options.checkForBind(SocketKind.TCP_LISTENER, SocketKind.TCP_STREAM);
        return new ServerOptions(maxConnections, maxQueuedAccepts, options, singleAcceptor);
    }

    /**
     * Accepts on one loop and hands connections to all loops in turn, which spreads a few connections more evenly than
     * the kernel's hash. Outside Linux, and for a {@link UnixServer}, that is always so.
     */
    public ServerOptions withSingleAcceptor() {
        return new ServerOptions(maxConnections, maxQueuedAccepts, socketOptions, true);
    }
}
