package dev.ringlet.net;

import dev.ringlet.driver.Buffers;
import dev.ringlet.driver.DatagramHandle;
import dev.ringlet.driver.OutgoingDatagrams;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.op.IoOperation;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * A send of one datagram or of many. Its caller makes the system calls, on whichever thread, and only a send that finds no
 * room waits on the socket's loop.
 *
 * <p>The exception is a socket that sends and receives by turns on a busy loop. Its caller is about to wait anyway, so its
 * datagram leaves with the loop's next system call. That saves a tenth when 64 pairs of sockets on one loop do so.
 *
 * @param <T> the result
 */
abstract sealed class DatagramSend<T> extends IoOperation<T> {
    final DatagramEndpoint<?> socket;

    /** Whether the last attempt stopped for want of room. */
    boolean foundNoRoom;

    private DatagramSend(DatagramEndpoint<?> socket, Completion<T> completion) {
        super(socket.resource, socket, completion);
        this.socket = socket;
    }

    static Operation<BufResult<IoBuffer>> one(
            DatagramEndpoint<?> socket,
            IoBuffer buffer,
            @Nullable SocketAddress target,
            Completion<BufResult<IoBuffer>> completion) {
        One send = new One(socket, buffer, target, completion);
        Buffers.LENT.lend(buffer, send.name());
        return send.choosesQueue() ? send.submit() : send.start();
    }

    static Operation<Integer> many(
            DatagramEndpoint<?> socket, OutgoingDatagrams datagrams, Completion<Integer> completion) {
        Many send = new Many(socket, datagrams, completion);
        Buffers.lendAll(datagrams.buffers, send.name());
        return send.start();
    }

    /** Where the next datagram goes. Null is the connected peer. */
    abstract @Nullable SocketAddress target();

    final Operation<T> start() {
        boolean onLoop = resource.loop().inLoop();
        // A queued send is not to be overtaken.
        if (onLoop && socket.hasQueuedSend) {
            resource.loop().driver().flush();
        }
        return (onLoop || resource.loop().allowsCallerIo) && endsOnCaller() ? this : submit();
    }

    final DatagramHandle handle() {
        return (DatagramHandle) resource.handle();
    }

    @Override
    public final String name() {
        return "send";
    }

    @Override
    public final Object subject() {
        return target() instanceof SocketAddress target ? target : resource.subject();
    }

    @Override
    protected boolean issue() throws IOException {
        // A poll tells only of a connected peer's queue, so a send to any other Unix socket tries again after a pause.
        if (foundNoRoom && target() instanceof UnixDomainSocketAddress) {
            foundNoRoom = false;
            backOff();
            return false;
        }
        handle().awaitRoom(this);
        return true;
    }

    @Override
    protected void counted(int count) throws IOException {
        if (!isEnding() && attempt() instanceof T result) {
            succeed(result);
        } else {
            proceed();
        }
    }

    private static final class One extends DatagramSend<BufResult<IoBuffer>> {
        private final IoBuffer buffer;
        private final @Nullable SocketAddress target;
        private boolean wantsQueue;
        private boolean isQueued;

        One(
                DatagramEndpoint<?> socket,
                IoBuffer buffer,
                @Nullable SocketAddress target,
                Completion<BufResult<IoBuffer>> completion) {
            super(socket, completion);
            this.buffer = buffer;
            this.target = target;
        }

        @Override
        @Nullable
        SocketAddress target() {
            return target;
        }

        boolean choosesQueue() {
            if (resource.loop().inLoop() && socket.takesTurns) {
                socket.takesTurns = false;
                wantsQueue = resource.isOpen() && handle().sendsWithOthers();
            }
            return wantsQueue;
        }

        @Override
        protected boolean issue() throws IOException {
            leaveQueue();
            if (!wantsQueue || socket.hasQueuedSend) {
                return super.issue();
            }
            wantsQueue = false;
            checkTarget();
            handle().send(this, buffer, target);
            isQueued = true;
            socket.hasQueuedSend = true;
            return true;
        }

        @Override
        protected void counted(int count) throws IOException {
            if (isQueued) {
                succeed(sent(count));
            } else {
                super.counted(count);
            }
        }

        @Override
        protected @Nullable BufResult<IoBuffer> attempt() throws IOException {
            checkTarget();
            int count = Buffers.LENT.readable(buffer);
            foundNoRoom = !handle().trySend(this, buffer, count, target);
            return foundNoRoom ? null : sent(count);
        }

        private void checkTarget() throws IOException {
            if (target != null) {
                DatagramEndpoint.checkReachable(socket.localAddress(), target, name());
            }
        }

        private BufResult<IoBuffer> sent(int count) {
            Buffers.LENT.drained(buffer, count);
            resource.loop().countWritten(count);
            return BufResult.of(buffer, count);
        }

        private void leaveQueue() {
            if (isQueued) {
                isQueued = false;
                socket.hasQueuedSend = false;
            }
        }

        @Override
        protected void ended(@Nullable Throwable failure) {
            leaveQueue();
            Buffers.LENT.release(buffer);
        }
    }

    private static final class Many extends DatagramSend<Integer> {
        // With the budget of 64 units, a task sends about 256 datagrams before it yields.
        private static final int DATAGRAMS_PER_UNIT = 4;

        private final OutgoingDatagrams datagrams;
        private boolean isChecked;
        private int sent;

        Many(DatagramEndpoint<?> socket, OutgoingDatagrams datagrams, Completion<Integer> completion) {
            super(socket, completion);
            this.datagrams = datagrams;
        }

        @Override
        @Nullable
        SocketAddress target() {
            return datagrams.nextTarget();
        }

        @Override
        protected @Nullable Integer attempt() throws IOException {
            if (!isChecked) {
                for (SocketAddress target : datagrams.targets) {
                    DatagramEndpoint.checkReachable(socket.localAddress(), target, name());
                }
                isChecked = true;
            }
            LoopContext loop = LoopContext.current();
            while (!datagrams.isEmpty()) {
                int count = handle().trySend(this, datagrams);
                resource.loop().countWritten(datagrams.consume(count));
                sent += count;
                foundNoRoom = count == 0;
                // A call that stops here goes on in a later turn, where a cancel or a close can reach it.
                boolean goesOn = !foundNoRoom && spendBudget(loop, count) && resource.isOpen();
                if (!goesOn && !datagrams.isEmpty()) {
                    return null;
                }
            }
            return sent;
        }

        /** Charges a task on a loop for the datagrams that it has just sent, and tells whether it may send more. */
        private boolean spendBudget(@Nullable LoopContext loop, int count) {
            int units = sent / DATAGRAMS_PER_UNIT - (sent - count) / DATAGRAMS_PER_UNIT;
            return DatagramEndpoint.spendBudget(loop, units);
        }

        @Override
        protected void ended(@Nullable Throwable failure) {
            datagrams.buffers.forEach(Buffers.LENT::release);
        }
    }
}
