package dev.ringlet.sim;

import dev.ringlet.loop.Loop;
import dev.ringlet.net.TcpStream;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;

/** Uses a connection. */
final class StreamUser extends User {
    private final TcpStream stream;
    private final SimStream handle;
    private final Reading reading;
    private final Writing writing;
    private int movesStarted;
    private int movesEnded;

    StreamUser(Calls calls, TcpStream stream, SimStream handle) {
        super(calls, stream, handle);
        this.stream = stream;
        this.handle = handle;
        reading = new Reading(this, stream, handle);
        writing = new Writing(this, stream, handle);
    }

    @Override
    boolean isOpen() {
        return stream.isOpen();
    }

    @Override
    void act(List<User> everyone) {
        int roll = world.between(0, 99);
        if (roll < 40) {
            reading.readAnyhow();
        } else if (roll < 60) {
            writing.writeAnyhow();
        } else if (roll < 80) {
            switch (world.anyOf(everyone)) {
                case StreamUser other -> writing.transferFrom(other.reading);
                case FileUser file -> writing.transferFrom(file.reading);
                default -> writing.transferFrom(reading);
            }
        } else if (roll < 97) {
            move(world.anyOf(world.loops));
        } else {
            writing.shut = true;
            calls.<Void>start("shutdown " + this, stream::submitShutdownOutput, this::isExcused, (_, succeeded) -> {
                world.check(!succeeded || handle.outputShut, this, "was not shut down");
            });
        }
    }

    private void move(Loop target) {
        boolean first = movesStarted == movesEnded;
        int ticket = ++movesStarted;
        calls.<Void>start(
                        "move " + this + " to " + target,
                        done -> stream.submitMoveTo(World.facade(target), done),
                        failure -> isExcused(failure)
                                || (failure instanceof RejectedExecutionException
                                        && world.loops.stream()
                                                .anyMatch(
                                                        loop -> loop.lifecycle().isShutdown())),
                        (_, succeeded) -> {
                            movesEnded++;
                            if (succeeded && first && ticket == movesStarted) {
                                world.check(stream.loop() == World.facade(target.live()), this, "has not moved");
                            }
                        })
                .needsNoPeer();
    }

    @Override
    boolean catchUp() {
        return reading.catchUp();
    }
}
