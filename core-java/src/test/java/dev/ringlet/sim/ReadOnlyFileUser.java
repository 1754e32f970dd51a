package dev.ringlet.sim;

import dev.ringlet.fs.RingFile;
import java.util.List;

/** Uses a file that nobody changes, through a reader that also feeds transfers. */
final class ReadOnlyFileUser extends User {
    final Reading reading;

    private final RingFile file;
    private final SimFile handle;

    ReadOnlyFileUser(Calls calls, RingFile file, SimFile handle) {
        super(calls, file, handle);
        this.file = file;
        this.handle = handle;
        reading = new Reading(this, file.reader(0), handle);
    }

    @Override
    boolean isOpen() {
        return file.isOpen();
    }

    @Override
    void act(List<User> everyone) {
        if (world.chance(75)) {
            reading.readAnyhow();
            return;
        }
        calls.<Long>startTimed("size " + this, file::submitSize, this::isExcused, (size, succeeded) -> {
                    world.check(!succeeded || size == handle.length, this, "has the wrong size");
                })
                .needsNoPeer();
    }

    @Override
    boolean catchUp() {
        return reading.catchUp();
    }
}
