package dev.ringlet.net;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.DatagramHandle.Received;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.AnyThread;
import dev.ringlet.io.internal.Claim;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.op.IoOperation;
import java.io.IOException;
import java.net.SocketAddress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A receive of one datagram or of many. Its caller takes a datagram that is there already, on whichever thread, if {@link
 * ReceiveOrder} lets it. Otherwise it waits on the socket's loop.
 *
 * @param <A> the kind of address
 * @param <T> the result
 */
abstract sealed class DatagramReceive<A extends SocketAddress, T> extends IoOperation<T> {
    final DatagramEndpoint<A> socket;

    /** Takes the first datagram. */
    final IoBuffer buffer;

    private boolean isDirect;
    private boolean hasAsked;
    private boolean awaitsDirect;
    private boolean leavesLate;

    private DatagramReceive(DatagramEndpoint<A> socket, IoBuffer buffer, Completion<T> completion) {
        super(socket.resource, socket, completion);
        this.socket = socket;
        this.buffer = buffer;
    }

    static <A extends SocketAddress> Operation<Datagram<A>> one(
            DatagramEndpoint<A> socket, IoBuffer buffer, Completion<Datagram<A>> completion) {
        One<A> receive = new One<>(socket, buffer, completion);
        checkRoom(buffer, receive.name());
        Buffers.LENT.lend(buffer, receive.name());
        return receive.start();
    }

    static <A extends SocketAddress> Operation<List<Datagram<A>>> many(
            DatagramEndpoint<A> socket, List<IoBuffer> buffers, Completion<List<Datagram<A>>> completion) {
        if (buffers.isEmpty()) {
            throw new IllegalArgumentException("cannot start receiveMany: the list of buffers is empty");
        }
        Many<A> receive = new Many<>(socket, buffers, completion);
        buffers.forEach(buffer -> checkRoom(buffer, receive.name()));
        Buffers.lendAll(buffers, receive.name());
        return receive.start();
    }

    private static void checkRoom(IoBuffer buffer, String name) {
        if (buffer.writableBytes() == 0) {
            throw new IllegalArgumentException("cannot start " + name + ": the buffer is full; consume or compact it");
        }
    }

    abstract T resultFrom(Received first);

    abstract List<Datagram<A>> datagramsOf(T result);

    abstract void releaseBuffers();

    final Operation<T> start() {
        boolean onLoop = resource.loop().inLoop();
        // A close knows nothing of a direct receive, so one of another thread must not hold its buffers beyond this
        // call.
        isDirect = socket.order.enter(onLoop || (resource.loop().allowsCallerIo && LoopContext.deliversAtOnce()));
        if (isDirect) {
            try {
                if (resource.isOpen() && next(onLoop) instanceof Received first) {
                    handOver(resultFrom(first));
                    return this;
                }
            } catch (Throwable e) {
                fail(e);
                return this;
            }
            isDirect = false;
            socket.order.leaveDirect(true);
        }
        // The caller's next receive must not run its callback while the loop is yet to run this one. A future or a
        // coroutine is not held up so, since its thread would often call again too early to be direct.
        leavesLate = !onLoop && !(completion instanceof Claim || completion instanceof AnyThread);
        return submit();
    }

    private @Nullable Received next(boolean onLoop) throws IOException {
        Received held = socket.source.held(buffer);
        if (held != null || hasAsked) {
            return held;
        }
        hasAsked = true;
        return onLoop ? socket.source.askIfLikely(this, buffer) : socket.source.ask(this, buffer);
    }

    @Override
    protected final boolean issue() throws IOException {
        if (!enter(socket.order.gate, true)) {
            return false;
        }
        socket.order.first = this;
        if (socket.order.hasDirect()) {
            awaitsDirect = true;
            return await();
        } else if (next(true) instanceof Received first) {
            return handOver(resultFrom(first));
        }
        ((DatagramHandle) resource.handle()).receive(this, buffer);
        return true;
    }

    /** A direct receive has ended, or a datagram was given back. */
    final void lookAgain() {
        if (awaitsDirect && stopWaiting()) {
            proceed();
        } else if (socket.source.hasReturned()) {
            reissue();
        }
    }

    @Override
    protected final boolean stopWaiting() {
        awaitsDirect = false;
        return true;
    }

    @Override
    protected final void delivered(Object value, boolean more) {
        socket.takesTurns = socket.source.isMostlyEmpty();
        handOver(resultFrom(socket.source.counted((Received) value)));
    }

    @SuppressWarnings("unchecked")
    final Datagram<A> datagram(IoBuffer into, Received received) {
        Buffers.LENT.filled(into, received.count());
        return new Datagram<>(
                into, received.count(), (A) received.sender(), received.truncated(), socket.localAddress());
    }

    @Override
    public final void giveBack(T result) {
        List<IoBuffer> filled =
                datagramsOf(result).stream().map(Datagram::buffer).toList();
        Buffers.lendAll(filled, name());
        try {
            takeBack(result);
        } finally {
            filled.forEach(Buffers.LENT::release);
        }
    }

    @Override
    protected final void takeBack(T result) {
        try {
            datagramsOf(result).reversed().forEach(socket.source::giveBack);
        } finally {
            socket.order.wakeFirst();
        }
    }

    @Override
    protected final void ended(@Nullable Throwable failure) {
        releaseBuffers();
        ReceiveOrder order = socket.order;
        if (isDirect) {
            order.leaveDirect(false);
            return;
        } else if (order.first == this) {
            order.first = null;
        }
        if (leavesLate) {
            resource.executeLater(order::leaveQueue);
        } else {
            order.leaveQueue();
        }
    }

    private static final class One<A extends SocketAddress> extends DatagramReceive<A, Datagram<A>> {
        One(DatagramEndpoint<A> socket, IoBuffer buffer, Completion<Datagram<A>> completion) {
            super(socket, buffer, completion);
        }

        @Override
        public String name() {
            return "receiveFrom";
        }

        @Override
        Datagram<A> resultFrom(Received first) {
            return datagram(buffer, first);
        }

        @Override
        List<Datagram<A>> datagramsOf(Datagram<A> result) {
            return List.of(result);
        }

        @Override
        void releaseBuffers() {
            Buffers.LENT.release(buffer);
        }
    }

    private static final class Many<A extends SocketAddress> extends DatagramReceive<A, List<Datagram<A>>> {
        private static final int MAX_DATAGRAMS = 256;
        // With the budget of 64 units, a task receives about 1,024 datagrams before it yields.
        private static final int DATAGRAMS_PER_UNIT = 16;

        private final List<IoBuffer> buffers;
        // Made before any datagram leaves the kernel.
        private final List<Datagram<A>> datagrams;
        private final List<Datagram<A>> result;

        Many(DatagramEndpoint<A> socket, List<IoBuffer> buffers, Completion<List<Datagram<A>>> completion) {
            super(socket, buffers.getFirst(), completion);
            this.buffers = buffers;
            datagrams = new ArrayList<>(Math.min(buffers.size(), MAX_DATAGRAMS));
            result = Collections.unmodifiableList(datagrams);
        }

        @Override
        public String name() {
            return "receiveMany";
        }

        @Override
        List<Datagram<A>> resultFrom(Received first) {
            int limit = Math.min(buffers.size(), MAX_DATAGRAMS);
            datagrams.add(datagram(buffer, first));
            try {
                while (datagrams.size() < limit
                        && takeInto(buffers.get(datagrams.size())) instanceof Datagram<A> next) {
                    datagrams.add(next);
                }
            } catch (IOException e) {
                socket.source.failNext(e);
            } catch (OutOfMemoryError heapIsFull) {
                // Those that are in their buffers must still reach the caller.
            }
            return result;
        }

        private @Nullable Datagram<A> takeInto(IoBuffer into) throws IOException {
            Received received =
                    socket.source.held(into) instanceof Received held ? held : socket.source.ask(this, into);
            return received == null ? null : datagram(into, received);
        }

        @Override
        List<Datagram<A>> datagramsOf(List<Datagram<A>> received) {
            return received;
        }

        @Override
        void releaseBuffers() {
            buffers.forEach(Buffers.LENT::release);
            DatagramEndpoint.spendBudget(LoopContext.current(), datagrams.size() / DATAGRAMS_PER_UNIT);
        }
    }
}
