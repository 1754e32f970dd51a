package dev.ringlet.sim;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.ReceiveMode;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.StreamHandle;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.net.ConnectException;
import java.net.SocketAddress;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.util.List;

/** One end of a connection on a {@link Network}. */
final class NetSocket extends SimHandle implements StreamHandle {
    private final Network network;
    private Lane in;

    NetSocket(NetDriver driver) {
        super(driver);
        network = driver.network;
    }

    void readFrom(Lane lane) {
        in = lane;
        lane.reader = this;
    }

    @Override
    public void connect(Request request, SocketAddress address) {
        submit(request, flight -> {
            if (network.dropsConnects) {
                return;
            } else if (network.listeners.isEmpty()) {
                flight.end(() -> request.onFailure(new ConnectException("Connection refused")));
                return;
            }
            Lane toServer = new Lane(network);
            world.note("open " + toServer);
            readFrom(toServer.opposite);
            world.anyOf(network.listeners).queue(toServer);
            flight.count(0);
        });
    }

    @Override
    public SocketAddress remoteAddress() {
        return Network.ADDRESS;
    }

    @Override
    public void receive(Request request, ReceiveMode mode) {
        submit(request, flight -> {
            while (!flight.over && hasBytesFor(flight)) {
                try {
                    if (driver.pool.take(mode) instanceof IoBuffer buffer) {
                        int count = in.read(Buffers.window(buffer, true));
                        flight.deliver(
                                driver.pool.handOut(buffer, count), mode == ReceiveMode.REPEAT && world.chance(90));
                    } else {
                        flight.end(request::onStarved);
                    }
                } catch (IOException e) {
                    flight.end(() -> request.onFailure(e));
                }
            }
        });
    }

    @Override
    public void read(Request request, IoBuffer buffer, int maxBytes, long position) {
        submit(request, flight -> {
            if (hasBytesFor(flight)) {
                flight.count(in.read(Buffers.LENT.writeWindow(buffer, maxBytes)));
            }
        });
    }

    @Override
    public void readv(Request request, List<IoBuffer> buffers, long position) {
        read(request, Buffers.vector(buffers, true).getFirst(), Integer.MAX_VALUE, position);
    }

    /** Ends the flight if no more bytes can come. */
    private boolean hasBytesFor(Flight flight) {
        if (in.readable() > 0) {
            return true;
        } else if (in.hasEndArrived) {
            flight.count(0);
        } else if (in.isReset) {
            failAsReset(flight);
        }
        return false;
    }

    private static void failAsReset(Flight flight) {
        flight.end(() -> flight.request.onFailure(new SocketException("Connection reset")));
    }

    @Override
    public void write(Request request, IoBuffer buffer, long position) {
        writev(request, List.of(buffer), position);
    }

    @Override
    public void writev(Request request, List<IoBuffer> buffers, long position) {
        Lane out = in.opposite;
        submit(request, flight -> {
            if (out.isReset) {
                failAsReset(flight);
            } else if (out.room() > 0) {
                int offered = buffers.stream().mapToInt(Buffers.LENT::readable).sum();
                ByteBuffer taken = ByteBuffer.allocate(network.shortened(Math.min(offered, out.room())));
                for (IoBuffer buffer : buffers) {
                    ByteBuffer window = Buffers.LENT.readWindow(buffer);
                    taken.put(window.slice(window.position(), Math.min(window.remaining(), taken.remaining())));
                }
                out.write(taken.array());
                flight.count(taken.capacity());
            }
        });
    }

    @Override
    public void shutdownOutput() {
        driver.checkCaller();
        in.opposite.end();
    }

    @Override
    void released() {
        if (in != null) {
            in.readerClosed();
        }
    }
}
