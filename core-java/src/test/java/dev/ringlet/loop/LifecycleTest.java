package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.List;
import org.junit.jupiter.api.Test;

class LifecycleTest {
    @Test
    void anAbandonedLoopHasEndedAndTakesNoWork() {
        Loop loop = SleepingDriver.newLoop();
        loop.group().add(loop);
        loop.lifecycle().abandon();
        assertTrue(loop.lifecycle().isShutdown() && loop.lifecycle().ended().isDone());
        assertEquals(List.of(), loop.group().loops());
        assertFalse(loop.post(() -> {}));
    }
}
