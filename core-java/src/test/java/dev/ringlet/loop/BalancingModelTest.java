package dev.ringlet.loop;

import static dev.ringlet.loop.TasksModelTest.groupOf;
import static dev.ringlet.loop.TasksModelTest.isWoken;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.driver.Driver;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Movable tasks, the global queue, and timers that fire anywhere. */
@Tag("lincheck")
class BalancingModelTest {
    private static final class Anywhere extends LoopTimer {
        final AtomicInteger fired = new AtomicInteger();

        Anywhere(Loop loop) {
            super(loop);
        }

        @Override
        protected boolean firesAnywhere() {
            return true;
        }

        @Override
        protected void fire() {
            fired.incrementAndGet();
        }

        @Override
        protected void abort() {
            fired.incrementAndGet();
        }
    }

    @Test
    void ownerAndThievesTakeEachTaskOnceWhileTheRingWrapsAndGrows() {
        Model.checkWithLongLoops(100, () -> {
            StealQueue queue = Model.shared(new StealQueue(0));
            AtomicInteger runs = new AtomicInteger();
            for (int i = 0; i < 16; i++) {
                int weight = 1 << i;
                queue.add(() -> runs.addAndGet(weight));
            }
            queue.takeOverdue(0);
            Runnable thief = () -> queue.takeOverdue(0).forEach(Runnable::run);
            Runnable owner = () -> {
                queue.add(() -> runs.addAndGet(1));
                ((Runnable) queue.poll()).run();
            };
            Model.race(owner, thief, thief);
            while (queue.poll() instanceof Runnable task) {
                task.run();
            }
            assertEquals(1 << 16, runs.get());
        });
    }

    @Test
    void aLoopThatGoesIdleSeesAMovableTaskOrIsWoken() {
        Model.check(100, () -> {
            List<Loop> loops = groupOf(2);
            loops.get(0).group().sharing.startBalancing();
            AtomicLong wait = new AtomicLong();
            Model.raceCaller(
                    () -> wait.set(loops.get(1).worker.idle(0)),
                    () -> loops.get(0).addMovable(() -> {}));
            assertTrue(wait.get() != Driver.FOREVER || isWoken(loops.get(1)));
        });
    }

    @Test
    void aSearcherThatGivesUpSeesAGlobalTaskOrIsWoken() {
        Model.check(100, () -> {
            Loop loop = groupOf(1).getFirst();
            loop.group().sharing.startBalancing();
            loop.worker.search(0);
            AtomicLong wait = new AtomicLong();
            Model.raceCaller(
                    () -> wait.set(loop.worker.idle(0)),
                    () -> loop.group().sharing.submit(() -> {}));
            assertTrue(wait.get() == 0 || isWoken(loop));
        });
    }

    @Test
    void aSearcherThatTurnsBusyLeavesAGlobalTaskToAnotherLoop() {
        Model.check(100, () -> {
            List<Loop> loops = groupOf(2);
            loops.get(0).group().sharing.startBalancing();
            loops.get(0).worker.search(0);
            loops.get(1).worker.idle(0);
            Model.race(
                    loops.get(0).worker::busy,
                    () -> loops.get(0).group().sharing.submit(() -> {}));
            assertTrue(isWoken(loops.get(1)));
        });
    }

    @Test
    void aSearcherThatFindsTasksAsItGivesUpStillHandsThemOn() {
        List<Loop> loops = groupOf(2);
        loops.get(0).group().sharing.startBalancing();
        loops.get(0).worker.search(0);
        loops.get(1).worker.idle(0);
        loops.get(0).group().sharing.submit(() -> {});
        assertEquals(0, loops.get(0).worker.idle(0));
        loops.get(0).worker.busy();
        assertTrue(isWoken(loops.get(1)));
    }

    @Test
    void aGlobalTaskThatRacesTheEndOfTheLastLoopRunsOrIsRefused() {
        Model.check(100, () -> {
            Loop loop = groupOf(1).getFirst();
            AtomicInteger outcomes = new AtomicInteger();
            Runnable end = () -> {
                loop.lifecycle().shutdown();
                loop.drive(() -> false);
            };
            Model.raceCaller(end, () -> {
                if (!loop.group().sharing.submit(outcomes::incrementAndGet)) {
                    outcomes.incrementAndGet();
                }
            });
            assertEquals(1, outcomes.get());
        });
    }

    @Test
    void anOverdueTimerFiresOnceThoughItsLoopComesBack() {
        Model.checkWithLongLoops(100, () -> {
            AtomicLong now = new AtomicLong();
            Loop loop = SleepingDriver.newLoop(SleepingDriver.newGroup(now::get));
            loop.group().add(loop);
            List<Anywhere> timers = List.of(Model.shared(new Anywhere(loop)), Model.shared(new Anywhere(loop)));
            loop.timers.wheel.add(timers.get(0), 1);
            loop.timers.wheel.add(timers.get(1), 2);
            now.set(10_000_000);
            Model.raceCaller(() -> loop.drive(() -> false, 0, 2), loop.group().overdueTimers::look);
            timers.forEach(timer -> assertEquals(1, timer.fired.get()));
            assertEquals(0, loop.pendingTimers());
        });
    }

    @Test
    void aTimerThatAnotherThreadStartsAsItsLoopClosesEndsOnce() {
        Model.check(100, () -> {
            Loop loop = groupOf(1).getFirst();
            Anywhere timer = Model.shared(new Anywhere(loop));
            Runnable end = () -> {
                loop.lifecycle().shutdown();
                loop.drive(() -> false);
            };
            Model.raceCaller(end, () -> timer.start(5));
            assertEquals(1, timer.fired.get());
        });
    }
}
