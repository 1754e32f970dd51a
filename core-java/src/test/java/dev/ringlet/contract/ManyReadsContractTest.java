package dev.ringlet.contract;

import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;

import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.net.TcpListener;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnAllSetups;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** More reads from one turn than the io_uring driver submits at once. */
@OnAllSetups
class ManyReadsContractTest extends RingTest {
    private static final int COUNT = 150;
    private static final int LAST = COUNT - 1;

    private final List<Link> links = new ArrayList<>();
    private final List<IoBuffer> buffers = new ArrayList<>();

    private List<IoFuture<BufResult<IoBuffer>>> readAll(Consumer<List<IoFuture<BufResult<IoBuffer>>>> inTheSameTask)
            throws IOException {
        TcpListener listener = listen();
        while (links.size() < COUNT) {
            links.add(link(listener));
            buffers.add(buffer(8));
        }
        return get(loop.submit(() -> {
            List<IoFuture<BufResult<IoBuffer>>> reads = new ArrayList<>();
            links.forEach(link -> reads.add(link.stream().readAsync(buffers.get(reads.size()))));
            inTheSameTask.accept(reads);
            return reads;
        }));
    }

    private void assertDelivers(List<IoFuture<BufResult<IoBuffer>>> reads, int index) throws IOException {
        links.get(index).send("n" + index);
        assertEquals("n" + index, Bytes.text(get(reads.get(index)).buffer()));
    }

    @Test
    void theLastDoesNotWaitForSilentOnesBeforeIt() throws Exception {
        var reads = readAll(_ -> {});
        for (int index = LAST; index >= 0; index--) {
            assertDelivers(reads, index);
        }
    }

    @Test
    void theLastIsServedOnALoopThatIsNeverIdle() throws Exception {
        AtomicBoolean stop = new AtomicBoolean();
        closeLater(() -> stop.set(true));
        var reads = readAll(_ -> loop.execute(new Runnable() {
            @Override
            public void run() {
                if (!stop.get()) {
                    loop.execute(this);
                }
            }
        }));
        assertDelivers(reads, LAST);
        stop.set(true);
        get(loop.submit(() -> {}));
    }

    @Test
    void cancellingClosingAndMovingReachReadsThatTheKernelHasNotSeen() throws Exception {
        var reads = readAll(started -> {
            started.get(LAST).cancel(false);
            links.get(LAST - 1).stream().close();
            links.get(LAST - 2).stream().submitMoveTo(runtime.loops().getLast(), (_, _) -> {});
        });
        get(reads.get(LAST).settled());
        assertFalse(buffers.get(LAST).isLent());
        assertInstanceOf(ClosedChannelException.class, get(reads.get(LAST - 1)).error());
        Await.that("it has moved", () -> links.get(LAST - 2).stream().loop() != loop);
        assertDelivers(reads, LAST - 2);
        assertDelivers(reads, 0);
    }
}
