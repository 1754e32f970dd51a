package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import dev.ringlet.driver.Buffers;
import dev.ringlet.io.IoBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("lincheck")
class BufferModelTest {
    /** Returns whether the buffer allowed the action. */
    private static boolean attempt(Runnable action) {
        try {
            action.run();
            return true;
        } catch (IllegalStateException refused) {
            return false;
        }
    }

    @Test
    void aBufferThatIsClosedDuringALoanIsFreedOnceAndAfterIt() {
        Model.check(200, () -> {
            AtomicInteger frees = new AtomicInteger();
            IoBuffer buffer = Model.shared(Buffers.LENT.allocate(8, frees::incrementAndGet));
            Runnable operation = () -> {
                if (attempt(() -> Buffers.LENT.lend(buffer, "read"))) {
                    assertEquals(0, frees.get());
                    Buffers.LENT.release(buffer);
                }
            };
            Model.race(operation, buffer::close);
            assertEquals(1, frees.get());
        });
    }

    @Test
    void aBufferHasOneUserAtATime() {
        Model.check(200, () -> {
            try (IoBuffer buffer = Model.shared(IoBuffer.allocate(8))) {
                AtomicInteger added = new AtomicInteger();
                Runnable operation = () -> {
                    if (attempt(() -> Buffers.LENT.lend(buffer, "read"))) {
                        Buffers.LENT.filled(buffer, 1);
                        added.incrementAndGet();
                        Buffers.LENT.release(buffer);
                    }
                };
                Runnable access = () -> added.addAndGet(attempt(() -> buffer.writeByte(1)) ? 1 : 0);
                Model.race(operation, access);
                assertFalse(buffer.isLent());
                assertEquals(added.get(), buffer.readableBytes());
            }
        });
    }
}
