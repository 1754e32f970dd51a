package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.driver.Driver;
import dev.ringlet.threads.CallQueue;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("lincheck")
class InboxModelTest {
    @Test
    void aParkedLoopMissesNoTask() {
        Model.check(200, () -> {
            SleepingDriver driver = Model.shared(new SleepingDriver());
            Inbox inbox = Model.shared(new Inbox(driver::wakeUp));
            Queue<Runnable> drained = new ArrayDeque<>();
            Runnable offer = () -> inbox.offer(() -> {});
            Runnable loop = () -> {
                while (drained.size() < 2) {
                    driver.enter(inbox.park() ? Driver.FOREVER : 0);
                    inbox.unpark();
                    inbox.drainTo(drained::add, 2);
                }
            };
            Model.race(loop, offer, offer);
        });
    }

    @Test
    void aBatchedTaskWakesTheLoopUnlessItsWaitIsShort() {
        Model.check(200, () -> {
            SleepingDriver driver = Model.shared(new SleepingDriver());
            Inbox inbox = Model.shared(new Inbox(driver::wakeUp));
            Queue<Runnable> drained = new ArrayDeque<>();
            Runnable offer = () -> {
                inbox.offerBatched(() -> {});
                inbox.offerBatched(() -> {});
            };
            Runnable loop = () -> {
                for (long now = 0; drained.size() < 2; now += CallQueue.RESULT_DELAY_NANOS) {
                    boolean isLong = inbox.limitWait(Driver.FOREVER, now) == Driver.FOREVER;
                    driver.enter(inbox.park() && isLong ? Driver.FOREVER : 0);
                    inbox.unpark();
                    inbox.drainTo(drained::add, 2);
                }
            };
            Model.race(loop, offer);
        });
    }

    @Test
    void aSealedInboxHoldsJustTheTasksThatItAccepted() {
        Model.check(200, () -> {
            Inbox inbox = Model.shared(new Inbox(() -> {}));
            Queue<Runnable> drained = new ArrayDeque<>();
            AtomicInteger accepted = new AtomicInteger();
            Runnable offer = () -> accepted.addAndGet(inbox.offer(() -> {}) ? 1 : 0);
            Runnable seal = () -> {
                inbox.seal();
                inbox.drainTo(drained::add, 2);
            };
            Model.race(seal, offer);
            assertEquals(accepted.get(), drained.size());
        });
    }
}
