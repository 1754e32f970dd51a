package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.EventLoop;
import dev.ringlet.Facades;
import dev.ringlet.driver.Driver;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("lincheck")
class TasksModelTest {
    /** Counts up when it is run and when it is refused, so it must end at 1. */
    private static final class Task implements Runnable {
        final AtomicInteger outcomes = new AtomicInteger();

        @Override
        public void run() {
            outcomes.incrementAndGet();
        }

        void offerTo(Predicate<Runnable> queue) {
            if (!queue.test(this)) {
                outcomes.incrementAndGet();
            }
        }
    }

    @Test
    void aTaskThatRacesTheEndOfItsLoopRunsOrIsRejected() {
        Model.check(100, () -> {
            Loop loop = SleepingDriver.newLoop();
            EventLoop facade = Model.shared(Facades.around(loop, 0));
            Task task = new Task();
            Runnable close = () -> {
                loop.seal();
                loop.runBatch(Integer.MAX_VALUE);
            };
            Model.race(close, () -> {
                try {
                    facade.execute(task);
                } catch (RejectedExecutionException e) {
                    task.run();
                }
            });
            assertEquals(1, task.outcomes.get());
        });
    }

    @Test
    void sharedTasksThatRaceTheEndOfTheirLoopRunOrAreRefused() {
        Model.check(200, () -> {
            Loop loop = SleepingDriver.newLoop();
            Task first = new Task();
            Task second = new Task();
            Runnable end = () -> {
                second.offerTo(loop::postShared);
                loop.seal();
                loop.runBatch(Integer.MAX_VALUE);
            };
            Model.race(end, () -> first.offerTo(loop::postShared));
            assertEquals(1, first.outcomes.get());
            assertEquals(1, second.outcomes.get());
        });
    }

    @Test
    void anUnstartedTaskIsTakenOnce() {
        Model.check(100, () -> {
            List<Runnable> standIns = new ArrayList<>();
            UnstartedTasks unstarted = Model.shared(new UnstartedTasks(standIns::add));
            List<Task> tasks = List.of(new Task(), new Task());
            tasks.forEach(unstarted::add);
            Runnable thief = () -> {
                for (long now = 0; now <= WorkSharing.PATIENCE_NANOS; now += WorkSharing.PATIENCE_NANOS) {
                    unstarted.takeOverdue(now).forEach(Runnable::run);
                }
            };
            Model.race(() -> standIns.forEach(Runnable::run), thief);
            tasks.forEach(task -> assertEquals(1, task.outcomes.get()));
            assertTrue(unstarted.isEmpty());
        });
    }

    @Test
    void aLoopThatGoesIdleSeesASharedTaskOrIsWoken() {
        Model.check(100, () -> {
            List<Loop> loops = groupOf(2);
            Loop busy = loops.get(0);
            Loop idle = loops.get(1);
            AtomicLong wait = new AtomicLong();
            Model.race(() -> wait.set(idle.sharing.idle(0)), () -> busy.postShared(() -> {}));
            assertTrue(wait.get() != Driver.FOREVER || !idle.inbox.isEmpty());
        });
    }

    @Test
    void anotherLoopIsWokenIfTheFirstChoiceTurnsBusy() {
        Model.check(100, () -> {
            List<Loop> loops = groupOf(3);
            loops.get(0).sharing.idle(0);
            loops.get(1).sharing.idle(0);
            Model.race(loops.get(0).sharing::busy, () -> loops.get(2).postShared(() -> {}));
            assertFalse(loops.get(1).inbox.isEmpty());
        });
    }

    @Test
    void aLoopThatFellAsleepAloneIsWokenForALaterLoopsTask() {
        Loop sleeper = groupOf(1).getFirst();
        assertEquals(Driver.FOREVER, sleeper.sharing.idle(0));
        Loop later = SleepingDriver.newLoop(sleeper.group());
        sleeper.group().add(later);
        later.postShared(() -> {});
        assertFalse(sleeper.inbox.isEmpty());
    }

    @Test
    void aWatcherThatIsKeptBusyByReadsAloneHandsItsPostOn() throws IOException {
        List<Loop> loops = groupOf(2);
        Loop reading = new Loop("reading", loops.get(0).group(), (_, _) -> new SleepingDriver() {
            @Override
            public boolean enterWithFewReads() {
                return true;
            }
        });
        loops.get(0).postShared(() -> {});
        assertEquals(WorkSharing.PATIENCE_NANOS, reading.sharing.idle(0));
        assertEquals(Driver.FOREVER, loops.get(1).sharing.idle(0));
        reading.drive(() -> false, Driver.FOREVER, 1);
        assertFalse(loops.get(1).inbox.isEmpty());
    }

    /** Loops with empty queues. */
    private static List<Loop> groupOf(int size) {
        LoopGroup group = SleepingDriver.newGroup();
        for (int i = 0; i < size; i++) {
            Loop loop = SleepingDriver.newLoop(group);
            group.add(loop);
            loop.inbox.drainTo(_ -> {}, Integer.MAX_VALUE);
        }
        return group.loops();
    }
}
