package dev.ringlet.loop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.ArrayDeque;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RunQueueTest {
    private record Task(int id) implements Runnable {
        @Override
        public void run() {}
    }

    private final RunQueue queue = new RunQueue();

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void withoutYieldsItAgreesWithADeque(long seed) {
        Random random = new Random(seed);
        ArrayDeque<Runnable> model = new ArrayDeque<>();
        for (int step = 0; step < 240_000; step++) {
            // It fills and drains in turn, so that it grows, wraps and shrinks.
            boolean adding = random.nextInt(10) < (step / 40_000 % 2 == 0 ? 8 : 1);
            if (!adding) {
                assertSame(model.poll(), queue.poll());
            } else if (random.nextInt(8) == 0) {
                model.addFirst(new Task(step));
                queue.addFirst(model.getFirst());
            } else {
                model.add(new Task(step));
                queue.add(model.getLast());
            }
            queue.trim();
            queue.keepYoung();
            assertEquals(model.size(), queue.size());
        }
    }

    @Test
    void aFewYieldersKeepTheirPlace() {
        queue.add(new Task(0));
        queue.addYielded(new Task(1));
        queue.add(new Task(2));
        assertEquals(List.of(new Task(0), new Task(1), new Task(2)), queue.removeAll());
    }

    @Test
    void aCrowdKeepsItsOrderAndLetsLaterTasksPass() {
        List<Task> crowd = IntStream.range(0, 1000).mapToObj(Task::new).toList();
        crowd.forEach(queue::addYielded);
        queue.add(new Task(-1));
        List<Runnable> order = queue.removeAll();
        assertEquals(64, order.indexOf(new Task(-1)));
        order.remove(64);
        assertEquals(crowd, order);
    }

    @Test
    void aLineThatNeverEmptiesLeavesTheCrowdItsShare() {
        IntStream.range(0, 100).forEach(_ -> queue.add(new Task(-1)));
        IntStream.range(0, 1000).forEach(id -> queue.addYielded(new Task(id)));
        int crowdRuns = 0;
        for (int run = 0; run < 100_000; run++) {
            if (run % 1000 == 0) {
                queue.readmit();
                queue.keepYoung();
            }
            Task task = (Task) queue.poll();
            if (task.id < 0) {
                queue.add(task);
            } else {
                assertEquals(crowdRuns++ % 1000, task.id);
                queue.addYielded(task);
            }
        }
        assertTrue(crowdRuns > 20_000 && crowdRuns < 30_000, crowdRuns + " runs");
    }
}
