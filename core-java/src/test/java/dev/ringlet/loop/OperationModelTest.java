package dev.ringlet.loop;

import static dev.ringlet.loop.Model.inside;
import static dev.ringlet.loop.Model.runTasks;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.AsyncCloseable;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.op.Opening;
import dev.ringlet.loop.op.Resource;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("lincheck")
class OperationModelTest {
    /** Opens by way of one request, and counts what becomes of it. */
    private static final class Probe implements AsyncCloseable {
        final AtomicInteger completions = new AtomicInteger();
        final AtomicInteger open = new AtomicInteger();
        volatile Resource opened;

        IoFuture<Probe> openAsync(Loop loop) {
            return IoFuture.start(done -> {
                Completion<Probe> counting = (result, failure) -> {
                    completions.incrementAndGet();
                    done.complete(result, failure);
                };
                return new Opening<Probe>(loop, "open", "a probe", counting) {
                    @Override
                    protected boolean issue() {
                        resource.loop().driver().nop(this);
                        return true;
                    }

                    @Override
                    protected void counted(int count) {
                        opened = resource;
                        open.incrementAndGet();
                        succeed(Probe.this);
                    }
                }.submit();
            });
        }

        @Override
        public Operation<Void> submitClose(Completion<Void> completion) {
            open.decrementAndGet();
            return opened.submitClose(completion);
        }
    }

    @Test
    void aResultThatRacesACancelIsDeliveredOrClosed() {
        Model.check(100, () -> {
            Loop loop = SleepingDriver.newLoop();
            Probe probe = Model.shared(new Probe());
            IoFuture<Probe> future = Model.shared(probe.openAsync(loop));
            inside(loop, () -> {
                runTasks(loop);
                Model.raceCaller(() -> loop.driver().reap(() -> true), () -> future.cancel(false));
                runTasks(loop);
            });
            assertEquals(1, probe.completions.get());
            assertEquals(future.isCancelled() ? 0 : 1, probe.open.get());
            assertTrue(future.settled().isDone());
        });
    }

    @Test
    void aCallThatRacesItsResourceLeavingAnEndingLoopIsNotRefused() {
        Model.check(100, () -> {
            Loop from = SleepingDriver.newLoop();
            Loop to = SleepingDriver.newLoop();
            Resource resource = Model.shared(new Resource(from, "a probe"));
            from.lifecycle().ended().complete(null);
            AtomicBoolean accepted = new AtomicBoolean();
            Runnable leaveAndEnd = () -> {
                resource.moveTo(to);
                from.inbox.seal();
            };
            Model.race(leaveAndEnd, () -> accepted.set(resource.execute(() -> {})));
            assertTrue(accepted.get());
        });
    }
}
