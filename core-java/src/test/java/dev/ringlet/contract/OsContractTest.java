package dev.ringlet.contract;

import static dev.ringlet.testing.Await.assertMentions;
import static dev.ringlet.testing.Await.failure;
import static dev.ringlet.testing.Await.get;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.IoBuffer;
import dev.ringlet.io.IoFuture;
import dev.ringlet.os.Os;
import dev.ringlet.os.RingPipe;
import dev.ringlet.sys.Syscall;
import dev.ringlet.testing.Bytes;
import dev.ringlet.testing.OnAllSetups;
import dev.ringlet.testing.RingTest;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

@OnAllSetups
class OsContractTest extends RingTest {
    @Test
    void aPipeCarriesBytesUntilItsSinkCloses() throws Exception {
        RingPipe pipe = closeLater(get(RingPipe.openAsync(loop)));
        IoBuffer buffer = buffer(300_000);
        IoFuture<?> cancelled = pipe.source().readAsync(buffer);
        settle();
        cancelled.cancel(false);
        get(cancelled.settled());
        IoFuture<?> write = pipe.sink().writeAllAsync(buffer(Bytes.of(0, 300_000)));
        assertEquals(
                300_000,
                Bytes.check(
                        0, get(pipe.source().readExactAsync(buffer)).buffer().readBytes()));
        get(write);
        pipe.sink().close();
        assertTrue(get(pipe.source().readAsync(buffer)).isEof());
    }

    @Test
    void writingToAPipeWithoutAReaderFails() {
        RingPipe pipe = closeLater(get(RingPipe.openAsync(loop)));
        get(pipe.source().closeAsync());
        assertMentions(failure(IOException.class, pipe.sink().writeAllAsync(buffer("x"))), "Broken pipe");
    }

    @Test
    void aFutexWaitEndsWithAWakeOrAnotherValue() {
        MemorySegment word = Arena.ofAuto().allocateFrom(ValueLayout.JAVA_INT, -7);
        assertThrows(
                IllegalArgumentException.class, () -> Os.futexWaitAsync(loop, MemorySegment.ofArray(new int[1]), 0));
        if (!has("futex")) {
            assertMentions(failure(UnsupportedOperationException.class, Os.futexWaitAsync(loop, word, 0)), "io_uring");
            return;
        }
        assertFalse(get(Os.futexWaitAsync(loop, word, 0)));
        failure(TimeoutException.class, Os.futexWaitAsync(loop, word, -7).withDeadline(Duration.ofMillis(1)));
        IoFuture<Boolean> wait = Os.futexWaitAsync(loop, word, -7);
        settle();
        assertEquals(1, get(Os.futexWakeAsync(runtime.loops().getLast(), word, 5)));
        assertTrue(get(wait));
    }

    @Test
    void aForeignDescriptorIsWatched() {
        if (onNio()) {
            failure(UnsupportedOperationException.class, Os.awaitReadableAsync(loop, 0));
            return;
        }
        int event = (int) Syscall.EVENTFD2.call(0, 0);
        try (Arena arena = Arena.ofConfined()) {
            IoFuture<Void> readable = Os.awaitReadableAsync(loop, event);
            get(Os.awaitWritableAsync(loop, event));
            assertFalse(readable.isDone());
            Syscall.WRITE.call(
                    event, arena.allocateFrom(ValueLayout.JAVA_LONG, 1).address(), Long.BYTES);
            get(readable);
        } finally {
            Syscall.CLOSE.call(event);
        }
        assertMentions(failure(IOException.class, Os.awaitReadableAsync(loop, 999_999)), "EBADF");
    }
}
