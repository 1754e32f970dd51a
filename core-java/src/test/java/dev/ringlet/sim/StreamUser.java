package dev.ringlet.sim;

import dev.ringlet.net.TcpStream;
import java.util.List;

/** Uses a connection. */
final class StreamUser extends User {
    private final TcpStream stream;
    private final SimStream handle;
    private final Reading reading;
    private final Writing writing;
    private final Moving moving;

    StreamUser(Calls calls, TcpStream stream, SimStream handle) {
        super(calls, stream, handle);
        this.stream = stream;
        this.handle = handle;
        reading = new Reading(this, stream, handle);
        writing = new Writing(this, stream, handle);
        moving = new Moving(this, stream);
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
                case ReadOnlyFileUser file -> writing.transferFrom(file.reading);
                default -> writing.transferFrom(reading);
            }
        } else if (roll < 97) {
            moving.moveAnywhere();
        } else {
            writing.shut = true;
            calls.<Void>start("shutdown " + this, stream::submitShutdownOutput, this::isExcused, (_, succeeded) -> {
                        world.check(!succeeded || handle.outputShut, this, "was not shut down");
                    })
                    .ignoresCancel();
        }
    }

    @Override
    boolean catchUp() {
        return reading.catchUp();
    }
}
