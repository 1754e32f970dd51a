package dev.ringlet.loop.op;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;

/**
 * A read or write that holds a lane and lent buffers.
 *
 * @param <B> the buffer, or a list of them
 */
abstract class LaneOperation<B> extends IoOperation<BufResult<B>> {
    final Lane lane;

    LaneOperation(Lane lane, Completion<BufResult<B>> completion) {
        super(lane.resource, lane.owner, completion);
        this.lane = lane;
    }

    /** Takes bytes that the driver moved, or that came from the feed. */
    abstract void moved(int count) throws IOException;

    @Override
    protected final void counted(int count) throws IOException {
        if (!lane.reading) {
            resource.countWritten(count);
        } else if (count == 0) {
            resource.checkEndIsClean();
        } else {
            resource.countRead(count);
        }
        moved(count);
    }

    @Override
    protected final void failed(IOException failure) {
        if (lane.reading) {
            resource.readFailed(failure);
        }
        fail(failure);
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
