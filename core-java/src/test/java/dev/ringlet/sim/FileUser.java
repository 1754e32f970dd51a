package dev.ringlet.sim;

import dev.ringlet.fs.RingFile;
import java.util.List;

/** Uses a file, through a reader, a writer and calls of its own. */
final class FileUser extends User {
    final Reading reading;

    private final RingFile file;
    private final SimFile handle;
    private final Writing writing;

    FileUser(Calls calls, RingFile file, SimFile handle) {
        super(calls, file, handle);
        this.file = file;
        this.handle = handle;
        reading = new Reading(this, file.reader(0), handle);
        writing = new Writing(this, file.writer(0), handle);
    }

    @Override
    boolean isOpen() {
        return file.isOpen();
    }

    @Override
    void act(List<User> everyone) {
        switch (world.between(0, 3)) {
            case 0 -> reading.readAnyhow();
            case 1 -> writing.writeAnyhow();
            case 2 ->
                calls.<Void>startTimed("sync " + this, file::submitSync, this::isExcused, (_, _) -> {})
                        .needsNoPeer();
            default ->
                calls.<Long>startTimed("size " + this, file::submitSize, this::isExcused, (size, succeeded) -> {
                            world.check(!succeeded || size == handle.length, this, "has the wrong size");
                        })
                        .needsNoPeer();
        }
    }

    @Override
    boolean catchUp() {
        return reading.catchUp();
    }
}
