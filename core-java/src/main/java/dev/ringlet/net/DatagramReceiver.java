package dev.ringlet.net;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.Gate;
import dev.ringlet.loop.op.IoOperation;
import dev.ringlet.loop.op.Resource;
import java.net.SocketAddress;
import java.nio.ByteBuffer;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import org.jspecify.annotations.Nullable;

/**
 * The receives of one datagram socket, and the datagrams that came for callers who had left. It belongs to the socket's
 * loop, and any thread may submit and give back.
 *
 * <p>One receive at a time is in the driver. Each datagram would wake them all, and io_uring moves a request that keeps
 * waking in vain to one of its few workers.
 */
final class DatagramReceiver<A extends SocketAddress> {
    private static final String NAME = "receiveFrom";

    private record Returned(ByteBuffer bytes, SocketAddress sender, boolean truncated) {}

    private final Resource resource;
    private final Gate gate;
    // No longer than the number of receives that were pending at once, since a receive takes from here first.
    private final Deque<Returned> returned = new ConcurrentLinkedDeque<>();
    private @Nullable Receive inDriver;

    DatagramReceiver(Resource resource) {
        this.resource = resource;
        gate = new Gate(resource, 1);
        resource.keepCallOrder();
    }

    Operation<Datagram<A>> submit(Object socket, IoBuffer buffer, Completion<Datagram<A>> completion) {
        Receive receive = new Receive(socket, buffer, completion);
        Buffers.LENT.lend(buffer, NAME);
        return receive.submit();
    }

    private final class Receive extends IoOperation<Datagram<A>> {
        private final IoBuffer buffer;

        Receive(Object socket, IoBuffer buffer, Completion<Datagram<A>> completion) {
            super(DatagramReceiver.this.resource, socket, completion);
            this.buffer = buffer;
        }

        @Override
        public String name() {
            return NAME;
        }

        @Override
        protected boolean issue() {
            if (!enter(gate, true)) {
                return false;
            } else if (returned.poll() instanceof Returned earlier) {
                int count = Math.min(earlier.bytes.capacity(), Buffers.LENT.writable(buffer));
                Buffers.LENT.writeWindow(buffer, count).put(earlier.bytes.limit(count));
                return arrived(count, earlier.sender, earlier.truncated || count < earlier.bytes.capacity());
            }
            ((DatagramHandle) resource.handle()).receive(this, buffer);
            inDriver = this;
            return true;
        }

        @Override
        protected void delivered(Object value, boolean more) {
            var received = (DatagramHandle.Received) value;
            resource.loop().counters.bytesRead += received.count();
            arrived(received.count(), received.sender(), received.truncated());
        }

        @SuppressWarnings("unchecked")
        private boolean arrived(int count, SocketAddress sender, boolean truncated) {
            Buffers.LENT.filled(buffer, count);
            return handOver(new Datagram<>(buffer, count, (A) sender, truncated));
        }

        @Override
        public void giveBack(Datagram<A> datagram) {
            Buffers.LENT.lend(buffer, NAME);
            try {
                takeBack(datagram);
            } finally {
                Buffers.LENT.release(buffer);
            }
        }

        @Override
        protected void takeBack(Datagram<A> datagram) {
            byte[] bytes = new byte[datagram.count()];
            ByteBuffer window = Buffers.LENT.readWindow(buffer);
            if (window.remaining() < bytes.length) {
                throw new IllegalStateException("cannot give back " + datagram + ": its bytes have been consumed");
            }
            window.get(window.limit() - bytes.length, bytes);
            returned.addFirst(new Returned(ByteBuffer.wrap(bytes), datagram.sender(), datagram.isTruncated()));
            Buffers.LENT.filled(buffer, -bytes.length);
            resource.execute(() -> {
                if (inDriver != null) {
                    inDriver.reissue();
                }
            });
        }

        @Override
        protected void ended(@Nullable Throwable failure) {
            if (inDriver == this) {
                inDriver = null;
            }
            Buffers.LENT.release(buffer);
        }
    }
}
