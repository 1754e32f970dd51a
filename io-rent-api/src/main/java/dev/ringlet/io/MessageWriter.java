package dev.ringlet.io;

import dev.ringlet.io.internal.Settings;
import dev.ringlet.io.op.ByteQueue;
import dev.ringlet.io.op.MessageQueue;
import dev.ringlet.io.op.Vectors;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Lets any number of writers, on any threads, share one stream. Each send or write is one message, which reaches the
 * sink whole and in the order of the calls. It must be the sink's only writer.
 *
 * <p>A call completes once its message is copied into a bounded queue, and waits its turn while that is full. A message
 * larger than the whole queue enters when the queue is empty. A cancelled call has queued all of its message or none,
 * and a buffer shows which. Waiting calls keep their own messages, so a caller that waits for each call is held back by
 * a slow peer, and one that does not is not.
 *
 * <p>The queue drains by itself. Messages that a loop's ready tasks queue leave together, in writes of up to 256 KiB, and
 * so do small ones that another thread sends back to back. Once the sink has failed, what is queued is dropped, and every waiting and later call fails with that error.
 *
 * <p>It holds pooled memory only during a write, so it needs no closing. Flush it, then close the sink.
 */
public final class MessageWriter implements RentWriter {
    private static final int DEFAULT_QUEUE_BYTES = 64 * 1024;
    private static final int MAX_MESSAGE_BYTES = 1 << 30;

    // MessageQueue.of finds it by its name.
    private final MessageQueue queue;

    /** Queues up to 64 KiB. */
    public MessageWriter(RentWriter sink) {
        this(sink, DEFAULT_QUEUE_BYTES);
    }

    /**
     * Queues up to {@code queueBytes}, counting what the sink is writing.
     *
     * @param queueBytes from 1 to 256 MiB
     */
    public MessageWriter(RentWriter sink, int queueBytes) {
        queue = new MessageQueue(
                Objects.requireNonNull(sink, "sink"),
                Layers.streamOf(sink),
                Settings.checkRange("queueBytes", queueBytes, 1, ByteQueue.MAX_BYTES));
    }

    /** Returns the number of bytes that are queued and not yet written. */
    public int queuedBytes() {
        return queue.queuedBytes();
    }

    /**
     * Queues a message of up to 1 GiB. The array must not change until the call completes. It fails with the I/O error
     * itself.
     */
    public Operation<@Nullable Void> submitSend(byte[] message, Completion<@Nullable Void> completion) {
        return queue.sendsAtOnce(message, completion)
                ? Operation.<@Nullable Void>finished()
                : submitSend(message, () -> {}, completion);
    }

    /**
     * As {@link #submitSend(byte[], Completion)}, and runs {@code onQueued} if and when the message enters the queue. That
     * tells whether a cancelled call has queued it. These actions run one at a time, in the order of the stream, and before
     * their message can leave, so they suit a list of the replies that are due. They hold the queue's lock: each must be
     * quick, and must not call this writer. If one throws, its call fails and nothing is queued.
     */
    public Operation<@Nullable Void> submitSend(
            byte[] message, Runnable onQueued, Completion<@Nullable Void> completion) {
        Settings.checkRange("the message's length", message.length, 0, MAX_MESSAGE_BYTES);
        Objects.requireNonNull(onQueued, "onQueued");
        Consumer<ByteQueue> append = bytes -> {
            onQueued.run();
            bytes.append(message);
        };
        return queue.add(message.length, append, completion);
    }

    /** The future form of {@link #submitSend(byte[], Runnable, Completion)}. After a cancel, wait until it has settled. */
    public IoFuture<@Nullable Void> sendAsync(byte[] message, Runnable onQueued) {
        return IoFuture.<@Nullable Void>start(done -> submitSend(message, onQueued, done));
    }

    /** The future form of {@link #submitSend(byte[], Completion)}. */
    public IoFuture<@Nullable Void> sendAsync(byte[] message) {
        IoFuture<@Nullable Void> future = IoFuture.<@Nullable Void>blank();
        return queue.offer(message)
                ? future.finishedWith(null)
                : IoFuture.<@Nullable Void>start(done -> submitSend(message, done));
    }

    /** Waits until the sink has taken the messages of all earlier calls, and is flushed. A cancel stops only the wait. */
    @Override
    public Operation<@Nullable Void> submitFlush(Completion<@Nullable Void> completion) {
        return queue.flush(completion);
    }

    /** The future form of {@link #submitFlush}. */
    @Override
    public IoFuture<@Nullable Void> flushAsync() {
        return IoFuture.<@Nullable Void>start(this::submitFlush);
    }

    /** Queues every readable byte as one message. An I/O failure arrives inside the result. */
    @Override
    public Operation<BufResult<IoBuffer>> submitWrite(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return write(buffer, List.of(buffer), false, completion);
    }

    @Override
    public Operation<BufResult<IoBuffer>> submitWriteAll(IoBuffer buffer, Completion<BufResult<IoBuffer>> completion) {
        return write(buffer, List.of(buffer), true, completion);
    }

    /** Queues every readable byte of the buffers as one message of up to 1 GiB. An I/O failure arrives inside the result. */
    @Override
    public Operation<BufResult<List<IoBuffer>>> submitWritev(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return write(buffers, buffers, false, completion);
    }

    @Override
    public Operation<BufResult<List<IoBuffer>>> submitWritevAll(
            List<IoBuffer> buffers, Completion<BufResult<List<IoBuffer>>> completion) {
        return write(buffers, buffers, true, completion);
    }

    private <B> Operation<BufResult<B>> write(
            B given, List<IoBuffer> buffers, boolean all, Completion<BufResult<B>> completion) {
        List<IoBuffer> views = Vectors.readableViews(buffers, "write", MAX_MESSAGE_BYTES);
        int byteCount = views.stream().mapToInt(IoBuffer::capacity).sum();
        Operation<?> queueing = queue.add(
                byteCount, bytes -> views.forEach(view -> bytes.append(view, view.capacity())), (_, failure) -> {
                    views.forEach(IoBuffer::close);
                    if (failure instanceof IOException error && !all) {
                        completion.complete(BufResult.failed(given, error), null);
                    } else {
                        completion.complete(failure == null ? BufResult.of(given, byteCount) : null, failure);
                    }
                });
        return Operation.of("write to a MessageWriter", queueing::cancel);
    }
}
