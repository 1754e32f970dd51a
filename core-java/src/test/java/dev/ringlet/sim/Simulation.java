package dev.ringlet.sim;

import dev.ringlet.io.Completion;
import dev.ringlet.io.Operation;
import dev.ringlet.io.internal.LoopContext;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.LoopTimer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Function;
import java.util.function.Predicate;

/** One run: random calls in rough weather, and then the proof that nothing was lost, left waiting or left open. */
final class Simulation {
    final World world;

    private final Calls calls;
    private final List<User> users = new ArrayList<>();
    private final Opener opener;
    private final boolean loopsEnd;
    private final Thread thread = Thread.currentThread();
    private boolean acting = true;
    private boolean isInterleaving;

    Simulation(long seed) {
        world = new World(seed, 1 + Math.floorMod(seed, 4));
        calls = new Calls(world, this::insideCompletion);
        opener = new Opener(calls, users);
        loopsEnd = world.chance(60);
        world.meanwhile = this::interleave;
    }

    void run() {
        Thread.UncaughtExceptionHandler before = thread.getUncaughtExceptionHandler();
        thread.setUncaughtExceptionHandler(
                (_, thrown) -> world.check(thrown instanceof Calls.Thrown, thrown, "was not caught"));
        try {
            play();
        } finally {
            thread.setUncaughtExceptionHandler(before == thread.getThreadGroup() ? null : before);
            world.memory.close();
        }
    }

    private void play() {
        boolean memoryIsShort = world.chance(35);
        world.weather = World.Weather.ROUGH;
        for (int steps = world.between(20, 400); steps > 0; steps--) {
            if (memoryIsShort && world.chance(20)) {
                world.memory.refuseOneSoon();
            }
            if (world.chance(55)) {
                world.turn(world.anyOf(world.loops));
            } else if (world.chance(50)) {
                world.fromOutside(this::act);
            } else {
                world.anyOf(world.loops).post(this::actOnLoop);
            }
        }
        if (world.chance(70)) {
            acting = false;
            world.weather = World.Weather.FROZEN;
            world.runWhile(calls::due);
            world.weather = World.Weather.CALM;
            world.runWhile(this::catchUp);
            world.runWhile(() -> calls.pending);
            users.forEach(User::checkOpenUnlessClosed);
        }
        // Completions go on calling in while the loops close, if the run is still rough.
        world.shutDown();
        acting = false;
        world.fromOutside(() -> users.forEach(user -> user.act(users)));
        world.fromOutside(() -> users.forEach(User::close));
        world.runWhile(() -> calls.pending);
        users.forEach(User::checkAtEnd);
        world.checkNothingIsLeft();
    }

    /** Returns the users that have more to take. */
    private List<User> catchUp() {
        List<User> behind = new ArrayList<>();
        world.fromOutside(
                () -> List.copyOf(users).stream().filter(User::catchUp).forEach(behind::add));
        return behind;
    }

    /** Has the loops close, move and retire while a caller outside them is in the middle of a call. */
    private void interleave() {
        if (!acting
                || isInterleaving
                || Thread.currentThread() != thread
                || Loop.current() != null
                || world.chance(50)) {
            return;
        }
        isInterleaving = true;
        for (int steps = world.between(1, 12); steps > 0; steps--) {
            Loop loop = world.anyOf(world.loops);
            if (world.chance(40)) {
                loop.post(this::actOnLoop);
            }
            world.turn(loop);
        }
        isInterleaving = false;
    }

    private void insideCompletion() {
        if (acting && world.chance(50)) {
            act();
        }
        if (acting && world.chance(5)) {
            spendBudget();
        }
        if (acting && world.chance(3)) {
            throw new Calls.Thrown();
        }
    }

    private void actOnLoop() {
        if (world.chance(20)) {
            spendBudget();
        }
        for (int left = world.chance(70) ? 1 : 3; left > 0 && acting; left--) {
            act();
        }
    }

    /** With its budget spent, a task's completions are put off. */
    private void spendBudget() {
        if (Loop.current() instanceof Loop loop) {
            for (int left = LoopContext.BUDGET - world.between(0, 2); left > 0; left--) {
                loop.spendBudget();
            }
        }
    }

    private void act() {
        int roll = world.between(0, 99);
        Loop loop = world.anyOf(world.loops);
        if (users.isEmpty() || roll < (users.stream().filter(User::isOpen).count() < 2 ? 20 : 2)) {
            opener.open(loop);
        } else if (roll < 78) {
            pickUser().act(users);
            if (world.chance(8)) {
                calls.cancelAny();
            }
        } else if (roll < 91) {
            calls.cancelAny();
        } else if (roll < 93) {
            world.anyOf(users).close();
        } else if (roll < 97) {
            schedule(loop);
        } else if (loopsEnd) {
            end(loop);
        }
    }

    /** It prefers those that are open, since the others only have their calls refused. */
    private User pickUser() {
        List<User> open = users.stream().filter(User::isOpen).toList();
        return world.anyOf(open.isEmpty() || world.chance(20) ? users : open);
    }

    /** A timer, or a task that another loop may take. */
    private void schedule(Loop loop) {
        int delay = world.chance(50) ? 0 : world.between(1, 80_000_000);
        long due = world.nowNanos + delay;
        boolean movable = world.chance(60);
        Function<Completion<Long>, Operation<Long>> submit = done -> {
            Runnable run = () -> done.complete(world.nowNanos, null);
            Runnable refuse = () -> done.complete(null, new RejectedExecutionException());
            if (delay > 0) {
                LoopTimer.after(loop, delay, run, refuse);
            } else if (movable && Loop.current() instanceof Loop here && here.isLocal()) {
                here.addMovable(run);
            } else if (movable ? !world.group.sharing.submit(run) : !loop.postShared(run)) {
                refuse.run();
            }
            return Operation.finished();
        };
        // A task that any loop may take is refused once the only loop that still runs is one that retires.
        Predicate<Throwable> excused =
                _ -> loop.live().lifecycle().isShutdown() || (movable && delay == 0 && world.group.isShutdown());
        calls.start("task", submit, excused, (ranAt, ran) -> {
                    world.check(!ran || ranAt >= due, "a timer", "fired early");
                })
                .needsNoPeer();
    }

    private void end(Loop loop) {
        List<Loop> running = world.group.loops();
        if (world.chance(70) && running.size() > 1 && running.contains(loop)) {
            world.note("retire " + loop);
            world.group.retire(loop);
        } else if (running.size() > 1 || world.chance(10)) {
            world.note("shut down " + loop.live());
            loop.live().lifecycle().shutdown();
        }
    }
}
