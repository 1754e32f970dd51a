package dev.ringlet.http.sim;

import dev.ringlet.http.sim.Plan.Mishap;
import dev.ringlet.sim.World;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** Draws the calls of a run. */
final class Plans {
    private Plans() {}

    static List<Plan> of(Setting setting, World world) {
        return switch (setting.kind) {
            case MIXED, FULL_POOL -> {
                int unluckyPercent = world.chance(45) ? 0 : 30;
                yield list(1 + world.upTo(7), id -> mixed(id, setting, world, unluckyPercent));
            }
            case SILENT_SERVER -> {
                // With one timeout for all, they fall due together.
                long common = world.chance(70) ? world.between(100, 1_000) * Run.MILLI : Plan.NONE;
                yield list(20 + world.upTo(200), id -> unanswered(id, setting, world, common));
            }
            case SMALL_POOL -> {
                boolean isUniform = world.chance(50);
                yield list(world.between(12, 32), id -> isUniform ? large(id, world) : Plan.random(id, world, 200_000));
            }
        };
    }

    private static List<Plan> list(int count, IntFunction<Plan> draw) {
        return IntStream.range(0, count).mapToObj(draw).toList();
    }

    private static Plan mixed(int id, Setting setting, World world, int unluckyPercent) {
        Plan plan = Plan.random(id, world, setting.maxBodyBytes);
        plan.cancels = world.chance(unluckyPercent);
        if (world.chance(unluckyPercent)) {
            plan.mishap = world.anyOf(List.of(Mishap.values()));
        }
        for (int left = 2; left > 0 && world.chance(unluckyPercent); left--) {
            plan.addTimeout(world);
        }
        return plan;
    }

    private static Plan large(int id, World world) {
        Plan plan = new Plan(id, 150_000);
        plan.isFetch = world.chance(50);
        plan.readerPause = world.between(0, 1_000) * Run.MILLI;
        return plan;
    }

    private static Plan unanswered(int id, Setting setting, World world, long commonTimeout) {
        Plan plan = new Plan(id, 10);
        plan.mishap = Mishap.SILENT_BEFORE_HEAD;
        plan.callTimeout = commonTimeout;
        while (plan.callTimeout == Plan.NONE && !(setting.neverConnects() && plan.connectTimeout != Plan.NONE)) {
            plan.addTimeout(world);
        }
        return plan;
    }
}
