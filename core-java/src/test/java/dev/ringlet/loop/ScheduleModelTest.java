package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.Facades;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("lincheck")
class ScheduleModelTest {
    @Test
    void aTaskThatIsCancelledAsItFiresRunsOnceAtMostAndEnds() {
        Model.check(100, () -> {
            Loop loop = SleepingDriver.newLoop();
            EventLoop facade = Model.shared(Facades.around(loop, 0));
            AtomicInteger runs = new AtomicInteger();
            AtomicBoolean cancelled = new AtomicBoolean();
            Future<?> task = Model.shared(facade.schedule(runs::incrementAndGet, 0, TimeUnit.SECONDS));
            Model.raceCaller(() -> loop.drive(() -> false, 0, 1), () -> cancelled.set(task.cancel(false)));
            assertTrue(task.isDone());
            assertEquals(cancelled.get(), task.isCancelled());
            assertTrue(runs.get() == 1 || (runs.get() == 0 && cancelled.get()));
        });
    }
}
