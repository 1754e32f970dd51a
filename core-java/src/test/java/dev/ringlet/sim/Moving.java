package dev.ringlet.sim;

import dev.ringlet.loop.Loop;
import dev.ringlet.net.TcpStream;
import java.util.concurrent.RejectedExecutionException;

/** Moves a connection from loop to loop. */
final class Moving {
    private final User user;
    private final World world;
    private final TcpStream stream;
    private int started;
    private int ended;

    Moving(User user, TcpStream stream) {
        this.user = user;
        this.stream = stream;
        world = user.world;
    }

    void moveAnywhere() {
        Loop target = world.anyOf(world.loops);
        boolean first = started == ended;
        int ticket = ++started;
        user.calls
                .<Void>start(
                        "move " + user + " to " + target,
                        done -> stream.submitMoveTo(World.facade(target), done),
                        this::isExcused,
                        (_, succeeded) -> {
                            ended++;
                            if (succeeded && first && ticket == started) {
                                world.check(stream.loop() == World.facade(target.live()), user, "has not moved");
                            }
                        })
                .needsNoPeer();
    }

    private boolean isExcused(Throwable failure) {
        return user.isExcused(failure)
                || (failure instanceof RejectedExecutionException
                        && world.loops.stream()
                                .anyMatch(loop -> loop.lifecycle().isShutdown()));
    }
}
