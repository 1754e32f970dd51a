package dev.ringlet.sim;

import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;

/** A file that holds its {@link Content}. A write must put the same bytes back, which checks its position. */
final class SimFile extends SimBytes implements FileHandle {
    /** Only opens. */
    record Calls(SimDriver driver) implements FileCalls {
        @Override
        public void open(Request request, Path path, Set<OpenOption> options, Set<PosixFilePermission> permissions) {
            driver.submit(request, null, flight -> flight.deliver(new SimFile(driver, path), false));
        }

        @Override
        public void offload(Request request, Offload.Work work) {
            throw PartialDriver.notSimulated();
        }

        @Override
        public void stat(Request request, Path path) {
            throw PartialDriver.notSimulated();
        }

        @Override
        public void rename(Request request, Path source, Path target) {
            throw PartialDriver.notSimulated();
        }

        @Override
        public void delete(Request request, Path path) {
            throw PartialDriver.notSimulated();
        }

        @Override
        public void createDirectory(Request request, Path path) {
            throw PartialDriver.notSimulated();
        }
    }

    final Path path;

    private SimFile(SimDriver driver, Path path) {
        super(driver);
        this.path = path;
    }

    @Override
    byte[] supply(long position, int maxBytes) {
        return piece(position, maxBytes);
    }

    @Override
    boolean accepts(long position, byte[] bytes) {
        world.check(Content.matches(bytes, number, position), this, "got the wrong bytes for position " + position);
        return true;
    }

    @Override
    public void sync(Request request, boolean metadata) {
        submit(request, flight -> flight.count(0));
    }

    @Override
    public void size(Request request) {
        submit(request, flight -> flight.deliver((long) length, false));
    }

    @Override
    public void truncate(Request request, long size) {
        throw PartialDriver.notSimulated();
    }

    @Override
    public void allocate(Request request, long position, long byteCount) {
        throw PartialDriver.notSimulated();
    }

    @Override
    public int maxRequests() {
        return 2;
    }

    @Override
    public void tryLock(Request request) {
        throw PartialDriver.notSimulated();
    }

    @Override
    public void unlock(Request request) {
        throw PartialDriver.notSimulated();
    }
}
