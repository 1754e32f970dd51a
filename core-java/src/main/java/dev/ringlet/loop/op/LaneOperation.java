package dev.ringlet.loop.op;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;

/**
 * A read or write that holds a lane and lent buffers.
 *
 * @param <B> the buffer, or a list of them
 */
abstract class LaneOperation<B> extends IoOperation<BufResult<B>> {
    // Another loop may be the caller, and its task can make many such calls in a row.
    private static final int MAX_ATTEMPT_BYTES_ON_A_LOOP = 64 * 1024;

    final Lane lane;

    LaneOperation(Lane lane, Completion<BufResult<B>> completion) {
        super(lane.resource, lane.owner, completion);
        this.lane = lane;
    }

    /** Takes bytes that the driver moved, or that came from the feed. */
    abstract void moved(int count) throws IOException;

    /** Makes the call that never waits, and returns what {@link ByteHandle#tryRead} does. */
    abstract int tryCall(ByteHandle handle) throws IOException;

    /** Whether a caller may try to move this many bytes itself. */
    final boolean mayAttempt(int byteCount) {
        return byteCount > 0
                && !(lane.reading ? isBehindFeed() : lane.isShutdownAsked || lane.gate != null)
                && (byteCount <= MAX_ATTEMPT_BYTES_ON_A_LOOP || Loop.current() == null);
    }

    /** As {@link #tryCall}, and notes the outcome for the resource. */
    final int tryMove() throws IOException {
        int count;
        try {
            count = tryCall((ByteHandle) resource.handle());
        } catch (IOException failure) {
            note(failure);
            throw failure;
        }
        if (count != ByteHandle.WOULD_WAIT) {
            note(count);
        }
        return count;
    }

    @Override
    protected final void counted(int count) throws IOException {
        note(count);
        moved(count);
    }

    private void note(int count) throws IOException {
        if (!lane.reading) {
            resource.countWritten(count);
        } else if (count == 0) {
            resource.checkEndIsClean();
        } else {
            resource.countRead(count);
        }
    }

    @Override
    protected final void failed(IOException failure) {
        note(failure);
        fail(failure);
    }

    final void note(IOException failure) {
        if (lane.reading) {
            resource.readFailed(failure);
        }
    }

    /** Whether bytes that {@code receive} fetched ahead must be read first. */
    final boolean isBehindFeed() {
        return resource.feed != null && resource.feed.isAhead();
    }

    /** Reads from the feed, or waits until it has something or has stopped. Returns false, as {@link #issue} must. */
    final boolean readFromFeed(IoBuffer buffer, int maxBytes) throws IOException {
        ReceiveFeed feed = ReceiveFeed.of(resource);
        int count = feed.copyTo(buffer, maxBytes);
        if (count > 0) {
            moved(count);
        } else if (feed.isAhead()) {
            await();
            feed.awaitStop(this);
        } else {
            proceed();
        }
        return false;
    }

    @Override
    protected final boolean stopWaiting() {
        ReceiveFeed.of(resource).stopAwaiting(this);
        return true;
    }

    /** Returns false, for {@link #issue} to return, if the operation has to wait for others of its file. */
    final boolean mayBegin() throws ClosedChannelException {
        if (lane.shut) {
            throw new ClosedChannelException();
        }
        return lane.gate == null || enter(lane.gate, false);
    }
}
