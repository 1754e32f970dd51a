package dev.ringlet.io.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.MessageWriter;
import dev.ringlet.io.Operation;
import dev.ringlet.io.RentStream;
import dev.ringlet.io.RentWriter;
import dev.ringlet.io.internal.AnyThread;
import dev.ringlet.io.internal.Handles;
import dev.ringlet.io.internal.LoopBound;
import dev.ringlet.io.internal.LoopContext;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The queue of a {@link MessageWriter}. Thread-safe; completions and the sink are called outside its lock. */
public final class MessageQueue {
    private static final int MAX_WRITE_BYTES = 256 * 1024;
    private static final int SHORT_MEMORY_WRITE_BYTES = 16 * 1024;

    private static final VarHandle OF_WRITER =
            Handles.field(MethodHandles.lookup(), MessageWriter.class, "queue", MessageQueue.class);

    private final RentWriter sink;
    private final @Nullable RentStream stream;
    private final int capacityBytes;

    // Guarded by this. Bytes stay queued until the sink has taken them.
    private final ByteQueue bytes = new ByteQueue();
    private final SequencedSet<Call> waiting = new LinkedHashSet<>();
    // Flushes that have had their turn, and wait for the sink.
    private final SequencedSet<Call> flushes = new LinkedHashSet<>();
    // Those that wait for the sink's own flush.
    private final SequencedSet<Call> sinkFlushes = new LinkedHashSet<>();
    private long writtenBytes;
    private final Bursts bursts = new Bursts();
    private boolean writing;
    // The write that is due waits for the sink's loop, unless a caller who would wait for it comes first.
    private boolean isLeftToLoop;
    private @Nullable Throwable failure;

    public MessageQueue(RentWriter sink, @Nullable RentStream stream, int capacityBytes) {
        this.sink = sink;
        this.stream = stream;
        this.capacityBytes = capacityBytes;
    }

    public static MessageQueue of(MessageWriter writer) {
        return (MessageQueue) OF_WRITER.get(writer);
    }

    /**
     * Queues a message that can join a write which is due or under way, with no operation, or else returns false. It draws
     * on the task's budget.
     */
    public boolean offer(byte[] message) {
        return join(message, LoopContext.current());
    }

    /** Completes the send of a message that {@link #offer} would take, and tells whether it did. */
    public boolean sendsAtOnce(byte[] message, Completion<@Nullable Void> completion) {
        boolean isQueued = LoopContext.deliversAtOnce() && join(message, null);
        if (isQueued) {
            Completion.<@Nullable Void>deliver(completion, null, null);
        }
        return isQueued;
    }

    private synchronized boolean join(byte[] message, @Nullable LoopContext payer) {
        boolean fits = writing && waiting.isEmpty() && message.length <= capacityBytes - bytes.size();
        if (!fits || !TaskBudget.spend(payer)) {
            return false;
        }
        try {
            bytes.append(message);
            return true;
        } catch (OutOfMemoryError reportedByTheOperation) {
            return false;
        }
    }

    public synchronized int queuedBytes() {
        return bytes.size();
    }

    /** {@code message} appends {@code byteCount} bytes, when it is their turn. */
    public Operation<@Nullable Void> add(
            int byteCount, Consumer<ByteQueue> message, Completion<@Nullable Void> completion) {
        return start(new Call(byteCount, message, completion));
    }

    public Operation<@Nullable Void> flush(Completion<@Nullable Void> completion) {
        return start(new Call(0, null, completion));
    }

    private Call start(Call call) {
        update(AnyThread.mayComplete(call.completion), _ -> waiting.add(call));
        return call;
    }

    /** @param mayMove whether a write that this starts may leave the calling loop, should a task hold that */
    private void update(boolean mayMove, Consumer<List<Runnable>> change) {
        List<Runnable> due = new ArrayList<>(2);
        synchronized (this) {
            change.accept(due);
            admit(due);
            while (!writing
                    && !flushes.isEmpty()
                    && (failure != null || flushes.getFirst().flushedAt <= writtenBytes)) {
                sinkFlushes.add(flushes.removeFirst());
            }
            if (failure != null) {
                endSinkFlushes(due);
            } else if (!writing && (!sinkFlushes.isEmpty() || bytes.size() > 0)) {
                writing = true;
                // First, because a completion may go on to wait for the write.
                due.addFirst(sinkFlushes.isEmpty() ? () -> writeSoon(mayMove) : this::flushSink);
            } else if (isLeftToLoop && isAwaited()) {
                isLeftToLoop = false;
                due.addFirst(() -> write(mayMove));
            }
        }
        Actions.runAll(due);
    }

    private void admit(List<Runnable> due) {
        while (!waiting.isEmpty() && hasRoomFor(waiting.getFirst().byteCount)) {
            Call call = waiting.removeFirst();
            if (failure != null) {
                due.add(call.ending(failure));
            } else if (call.message == null) {
                call.flushedAt = writtenBytes + bytes.size();
                flushes.add(call);
            } else {
                due.add(call.ending(append(call.byteCount, call.message)));
            }
        }
    }

    /** Appends all of a message, or none of it and returns why. */
    private @Nullable Throwable append(int byteCount, Consumer<ByteQueue> message) {
        try {
            bytes.makeRoom(byteCount);
            message.accept(bytes);
            return null;
        } catch (Throwable refusal) {
            return refusal;
        }
    }

    private boolean hasRoomFor(int byteCount) {
        return byteCount == 0 || bytes.size() == 0 || byteCount <= capacityBytes - bytes.size();
    }

    /** On a loop, the tasks that are ready get to add their messages first. */
    private void writeSoon(boolean mayMove) {
        LoopContext loop = LoopContext.current();
        Runnable write = () -> write(mayMove);
        if (loop == null ? !leaveToLoop() : !(mayMove ? loop.postMovable(write) : loop.post(write))) {
            write.run();
        }
    }

    private boolean isAwaited() {
        return !waiting.isEmpty() || !flushes.isEmpty();
    }

    private boolean leaveToLoop() {
        LoopContext loop;
        synchronized (this) {
            loop = isAwaited() ? null : bursts.writerOf(bytes.size());
            isLeftToLoop = loop != null;
        }
        if (loop != null && !loop.post(this::writeIfLeft)) {
            writeIfLeft();
        }
        return loop != null;
    }

    private void writeIfLeft() {
        synchronized (this) {
            if (!isLeftToLoop) {
                return;
            }
            isLeftToLoop = false;
        }
        write(false);
    }

    private void write(boolean mayMove) {
        Guard<Integer> guard = new Guard<>(this::written);
        guard.run(() -> {
            int byteCount = Math.min(queuedBytes(), MAX_WRITE_BYTES);
            IoBuffer buffer;
            try {
                buffer = IoBuffer.allocate(byteCount);
            } catch (BufferLimitException poolIsFull) {
                // These messages were accepted, so they wait for memory as they would for the peer.
                Completion<IoBuffer> next = guard.then(granted -> write(granted, guard));
                StreamMemory.submitAllocate(
                        stream, Math.min(byteCount, SHORT_MEMORY_WRITE_BYTES), mayMove ? AnyThread.of(next) : next);
                return;
            }
            write(buffer, guard);
        });
    }

    private void write(IoBuffer buffer, Completion<Integer> then) {
        Guard<BufResult<IoBuffer>> guard = new Guard<>((_, stopped) -> {
            buffer.close();
            then.complete(stopped == null ? buffer.capacity() : null, stopped);
        });
        guard.run(() -> {
            synchronized (this) {
                bytes.copyTo(buffer);
            }
            if (sink.submitWriteAll(buffer, AnyThread.of(guard)) instanceof LoopBound write) {
                bursts.sinkLoop = write.home();
            }
        });
    }

    private void written(@Nullable Integer byteCount, @Nullable Throwable stopped) {
        update(false, _ -> {
            sinkIsFree(stopped);
            if (byteCount != null) {
                bytes.skip(byteCount);
                writtenBytes += byteCount;
                bursts.written();
            }
        });
    }

    private void flushSink() {
        Guard<@Nullable Void> guard = new Guard<@Nullable Void>((_, stopped) -> update(false, due -> {
            sinkIsFree(stopped);
            bursts.flushed();
            endSinkFlushes(due);
        }));
        guard.run(() -> sink.submitFlush(AnyThread.<@Nullable Void>of(guard)));
    }

    private void sinkIsFree(@Nullable Throwable stopped) {
        writing = false;
        if (stopped != null) {
            bytes.skip(bytes.size());
            // A caller would take a CancellationException for its own cancel.
            failure = stopped instanceof CancellationException
                    ? new IOException("the sink's write was cancelled", stopped)
                    : stopped;
        }
    }

    private void endSinkFlushes(List<Runnable> due) {
        while (!sinkFlushes.isEmpty()) {
            due.add(sinkFlushes.removeFirst().ending(failure));
        }
    }

    private final class Call implements Operation<@Nullable Void> {
        final int byteCount;
        // Null for a flush.
        final @Nullable Consumer<ByteQueue> message;
        long flushedAt;
        private final Completion<@Nullable Void> completion;

        Call(int byteCount, @Nullable Consumer<ByteQueue> message, Completion<@Nullable Void> completion) {
            this.byteCount = byteCount;
            this.message = message;
            this.completion = Completion.<@Nullable Void>onThisLoop(completion);
        }

        Runnable ending(@Nullable Throwable outcome) {
            return () -> Completion.<@Nullable Void>deliver(completion, null, outcome);
        }

        @Override
        public void cancel() {
            update(false, due -> {
                if (waiting.remove(this) || flushes.remove(this) || sinkFlushes.remove(this)) {
                    due.add(ending(new CancellationException("the operation was cancelled")));
                }
            });
        }

        @Override
        public String toString() {
            return message == null ? "flush" : "send";
        }
    }
}
