package dev.ringlet.http.server;

import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.SequentialReader;
import dev.ringlet.http.HttpException;
import dev.ringlet.http.internal.Buffers;
import dev.ringlet.http.internal.OutgoingBody;
import dev.ringlet.io.BufferLimitException;
import dev.ringlet.io.BufferPool;
import dev.ringlet.io.Completion;
import dev.ringlet.io.Guard;
import dev.ringlet.io.IoBuffer;
import java.io.EOFException;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Sends part of a file as a response. A large one on a plain HTTP/1 connection stays in the kernel. Any other is copied,
 * and its first piece is read before the head is written, so that the two leave in one send.
 */
public final class FileResponse {
    private static final int SMALL_BYTES = 16 * 1024;
    private static final int COPY_BYTES = 64 * 1024;

    // A transfer reports no progress, so this much must go within each idle timeout.
    private static final int TRANSFER_BYTES = 256 * 1024;

    private final ServerCall call;
    private final int status;
    private final long length;
    private final SequentialReader source;
    private final boolean mayTransfer;
    private final OutgoingBody body;
    private final Completion<@Nullable Void> completion;
    private final Guard<@Nullable Void> guard = new Guard<@Nullable Void>((_, failure) -> finish(failure));
    private @Nullable IoBuffer buffer;
    private long bytesLeft;
    private boolean isHeadSent;

    /** Any thread may call it. */
    public FileResponse(
            ServerCall call,
            int status,
            RingFile file,
            long position,
            long length,
            Completion<@Nullable Void> completion) {
        this.call = call;
        this.status = status;
        this.length = length;
        this.completion = Objects.requireNonNull(completion, "completion");
        source = file.reader(position);
        mayTransfer = length > COPY_BYTES && file.loop() == call.calls.loop();
        body = call.response.newWriter(status, length);
        bytesLeft = length;
    }

    /** Opens, sends and closes a file. Its size is that of the open file, not of whatever the path names by then. */
    public static void open(ServerCall call, int status, Path path) {
        Guard<@Nullable Void> opening = new Guard<@Nullable Void>((_, failure) -> {
            if (failure != null) {
                call.response.undoStart();
                call.fail(failure instanceof NoSuchFileException ? new HttpException(404, "Not Found") : failure);
            }
        });
        opening.run(() ->
                RingFile.submitOpen(call.calls.loop(), path, Set.of(StandardOpenOption.READ), opening.then(file -> {
                    Guard<@Nullable Void> sending = new Guard<@Nullable Void>((_, failure) -> {
                        file.close();
                        opening.complete(null, failure);
                    });
                    sending.run(() ->
                            file.submitSize(sending.then(size -> readIfSmall(call, status, file, size, sending))));
                })));
    }

    /** A small file is measured by reading it, since those in /proc and /sys claim sizes that they do not have. */
    private static void readIfSmall(ServerCall call, int status, RingFile file, long size, Guard<@Nullable Void> done) {
        Runnable asClaimed = () -> new FileResponse(call, status, file, 0, size, done).begin();
        if (size > SMALL_BYTES
                || !(Buffers.tryAllocate(1, SMALL_BYTES, Buffers.FREE_TO_READ_SOURCE) instanceof IoBuffer start)) {
            asClaimed.run();
            return;
        }
        readToEnd(file, size, start, done.then(isWhole -> {
            if (isWhole && start.readableBytes() > 0) {
                FileResponse response = new FileResponse(call, status, file, 0, start.readableBytes(), done);
                response.buffer = start;
                response.guard.run(() -> response.write(start));
            } else {
                start.close();
                asClaimed.run();
            }
        }));
    }

    /** Tells whether the buffer took the whole file. A failure is left for the next read to meet. */
    private static void readToEnd(RingFile file, long size, IoBuffer target, Completion<Boolean> then) {
        file.submitRead(target, target.readableBytes(), (result, _) -> {
            if (result == null || result.error() != null || target.writableBytes() == 0) {
                then.complete(false, null);
            } else if (result.isEof() || target.readableBytes() == size) {
                then.complete(true, null);
            } else {
                readToEnd(file, size, target, then);
            }
        });
    }

    public void begin() {
        guard.run(() -> {
            if (length == 0 || !body.hasBody()) {
                sendHead();
                bytesLeft = 0;
            }
            sendNext();
        });
    }

    private void sendHead() {
        if (!isHeadSent) {
            isHeadSent = true;
            call.response.sendHead(ExchangeState.SENDING, status, length, body);
        }
    }

    /** A transfer holds a whole buffer, so a short pool makes it copy. */
    private void sendNext() throws IOException {
        dropBuffer();
        if (bytesLeft == 0) {
            guard.complete(null, null);
        } else if (call.response.refusal() instanceof IOException cause) {
            throw cause;
        } else if (mayTransfer && call.stream.canTransfer() && Buffers.share(COPY_BYTES, 0) == COPY_BYTES) {
            transfer();
        } else {
            read();
        }
    }

    private void transfer() {
        sendHead();
        Completion<Long> sent = guard.then(count -> {
            if (count == 0) {
                throw new EOFException();
            }
            body.countWritten(count);
            bytesLeft -= count;
            sendNext();
        });
        call.stream.transfer(source, Math.min(bytesLeft, TRANSFER_BYTES), (count, failure) -> {
            if (failure instanceof BufferLimitException) {
                guard.run(this::read);
            } else {
                sent.complete(count, failure);
            }
        });
    }

    private void read() {

        buffer = Buffers.tryAllocate(1, (int) Math.min(bytesLeft, COPY_BYTES), Buffers.FREE_TO_READ_SOURCE);
        if (buffer instanceof IoBuffer piece) {
            source.submitReadExact(piece, piece.capacity(), Completion.onThisLoop(guard.then(_ -> write(piece))));
        } else {
            call.response.poolWait =
                    BufferPool.submitAwaitRoom(Buffers.FREE_TO_READ_SOURCE, (_, _) -> guard.run(this::sendNext));
        }
    }

    private void write(IoBuffer piece) {
        sendHead();
        bytesLeft -= piece.readableBytes();
        body.submitWrite(piece, true, guard.then(_ -> sendNext()));
    }

    private void finish(@Nullable Throwable failure) {
        dropBuffer();
        if (failure == null) {
            body.end(null, completion);
            return;
        }
        boolean isFileShort = failure instanceof EOFException && !call.response.hasFailed();
        if (!call.response.undoStart()) {
            call.response.abort();
        }
        String reason = "The file is shorter than the " + length + " bytes that its response states";
        completion.complete(null, isFileShort ? new EOFException(reason) : failure);
    }

    private void dropBuffer() {
        if (buffer != null) {
            buffer.close();
            buffer = null;
        }
    }
}
