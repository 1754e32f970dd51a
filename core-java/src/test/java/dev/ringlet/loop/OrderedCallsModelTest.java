package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.Facades;
import dev.ringlet.OrderedCalls;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("lincheck")
class OrderedCallsModelTest {
    @Test
    void aCallOnTheLoopNeverOvertakesOneThatHasReturned() {
        Model.check(200, () -> {
            Loop loop = SleepingDriver.newLoop();
            OrderedCalls calls = Model.shared(new OrderedCalls(Facades.around(loop, 0)));
            List<String> order = new ArrayList<>();
            AtomicBoolean hasReturned = Model.shared(new AtomicBoolean());
            AtomicBoolean wasLater = new AtomicBoolean();
            loop.post(() -> {
                wasLater.set(hasReturned.get());
                calls.run(() -> order.add("loop"));
            });
            Model.raceCaller(() -> loop.drive(() -> false, 0, 1), () -> {
                hasReturned.set(calls.run(() -> order.add("first")));
                calls.run(() -> order.add("second"));
            });
            loop.drive(loop::isIdle, 0, 4);
            assertTrue(!wasLater.get() || order.indexOf("first") < order.indexOf("loop"));
            assertTrue(order.remove("loop"));
            assertEquals(List.of("first", "second"), order);
        });
    }

    @Test
    void justTheAcceptedCallsRunAsTheLoopEnds() {
        Model.check(200, () -> {
            Loop loop = SleepingDriver.newLoop();
            OrderedCalls calls = Model.shared(new OrderedCalls(Facades.around(loop, 0)));
            AtomicInteger first = new AtomicInteger();
            AtomicInteger second = new AtomicInteger();
            Runnable end = () -> {
                loop.seal();
                loop.runAll();
            };
            Model.raceCaller(end, () -> callOnce(calls, first), () -> callOnce(calls, second));
            assertEquals(List.of(0, 0), List.of(first.get(), second.get()));
        });
    }

    private static void callOnce(OrderedCalls calls, AtomicInteger owed) {
        if (calls.run(owed::decrementAndGet)) {
            owed.incrementAndGet();
        }
    }
}
