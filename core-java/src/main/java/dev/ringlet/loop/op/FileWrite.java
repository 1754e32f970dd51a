package dev.ringlet.loop.op;

import dev.ringlet.driver.ByteHandle;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.internal.Blocking;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * A write to a file. One trip to a worker for each would cost small writes five times as much. So each takes along the small
 * ones that wait behind it and carry on where it ends, and small ones that do not overlap go to the driver side by side.
 */
final class FileWrite extends BufferOperation {
    // Those that are taken along cannot be cancelled any more, so together they must be about as quick as one.
    private static final int MAX_GATHERED_BYTES = 64 * 1024;
    private static final int MAX_GATHERED_WRITES = 256;

    private List<FileWrite> gathered = List.of();

    FileWrite(Lane lane, Completion<BufResult<IoBuffer>> completion) {
        super(lane, completion);
    }

    /** A write to the page cache cannot be told not to wait, so only a thread that would block for it anyway makes it. */
    @Override
    protected @Nullable BufResult<IoBuffer> attempt() throws IOException {
        boolean overtakesNone = resource.unfinishedCalls instanceof AtomicInteger calls && calls.get() == 0;
        return overtakesNone && left() > 0 && completion instanceof Blocking caller && caller.mayBlock()
                ? tryOnce()
                : null;
    }

    @Override
    int tryCall(ByteHandle handle) {
        return ((FileHandle) handle).writeBlocking(buffer, lane.position);
    }

    @Override
    void write(ByteHandle handle) {
        FileHandle file = (FileHandle) handle;
        if (Objects.requireNonNull(lane.gate).isShared()) {
            file.writeBesideOthers(this, buffer, lane.position);
            return;
        }
        List<FileWrite> following = file.isDirect() ? List.of() : findFollowing();
        if (following.isEmpty()) {
            super.write(handle);
            return;
        }
        List<IoBuffer> buffers = new ArrayList<>(List.of(buffer));
        following.forEach(next -> buffers.add(next.buffer));
        handle.writev(this, buffers, lane.position);
        following.forEach(next -> next.isCarried = true);
        gathered = following;
    }

    @Override
    boolean mayJoin(List<IoOperation<?>> inside) {
        for (IoOperation<?> operation : inside) {
            if (!(operation instanceof FileWrite other) || !other.isSmallAndSingle() || overlaps(other)) {
                return false;
            }
        }
        // One that carries on where the last ends does better to wait, and to take its followers along.
        FileWrite last = (FileWrite) inside.getLast();
        return isSmallAndSingle() && lane.position != last.lane.position + last.left();
    }

    private boolean isSmallAndSingle() {
        return left() <= MAX_GATHERED_BYTES && !isCarried && gathered.isEmpty();
    }

    private boolean overlaps(FileWrite other) {
        return lane.position - other.lane.position < other.left() && other.lane.position - lane.position < left();
    }

    private List<FileWrite> findFollowing() {
        List<FileWrite> following = new ArrayList<>();
        long byteCount = left();
        for (IoOperation<?> waiting : Objects.requireNonNull(lane.gate).waiting()) {
            if (!(waiting instanceof FileWrite next)
                    || next.isEnding()
                    || next.left() == 0
                    || byteCount + next.left() > MAX_GATHERED_BYTES
                    || following.size() == MAX_GATHERED_WRITES
                    || (lane.position != ByteHandle.NO_POSITION && next.lane.position != lane.position + byteCount)) {
                break;
            }
            following.add(next);
            byteCount += next.left();
        }
        return following;
    }

    @Override
    void moved(int count) {
        List<FileWrite> following = gathered;
        gathered = List.of();
        int rest = count - Math.min(count, left());
        if (count < left()) {
            following.forEach(next -> next.setDown(0));
            following = List.of();
        }
        advance(count - rest);
        for (FileWrite next : following) {
            int share = Math.min(rest, next.left());
            rest -= share;
            next.setDown(share);
        }
    }

    @Override
    protected void leftDriverEmptyHanded() {
        List<FileWrite> following = gathered;
        gathered = List.of();
        following.forEach(next -> next.setDown(0));
    }

    private void setDown(int writtenBytes) {
        isCarried = false;
        if (writtenBytes > 0) {
            advance(writtenBytes);
        } else {
            interrupt();
        }
    }
}
