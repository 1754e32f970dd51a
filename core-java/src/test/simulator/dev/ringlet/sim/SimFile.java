package dev.ringlet.sim;

import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Arrays;
import java.util.Set;

/** A file that starts with its {@link Content}, and whose lock another process takes now and then. */
final class SimFile extends SimBytes implements FileHandle {
    /** Only opens. */
    record Calls(SimDriver driver) implements FileCalls {
        @Override
        public void open(Request request, Path path, Set<OpenOption> options, Set<PosixFilePermission> permissions) {
            boolean appends = options.contains(StandardOpenOption.APPEND);
            driver.submit(request, null, flight -> flight.deliver(new SimFile(driver, path, appends), false));
        }

        @Override
        public FileHandle tryOpen(Path path, Set<OpenOption> options) {
            return driver.world.chance(30)
                    ? new SimFile(driver, path, options.contains(StandardOpenOption.APPEND))
                    : null;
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
    final boolean appends;
    final PageCache pages = new PageCache(Content.of(number, 0, length));
    boolean locked;
    boolean syncFailed;
    boolean unlockFailed;

    private SimFile(SimDriver driver, Path path, boolean appends) {
        super(driver);
        this.path = path;
        this.appends = appends;
    }

    @Override
    byte[] supply(long position, int maxBytes) {
        int most = Math.clamp(pages.cached.length - position, 0, maxBytes);
        return most == 0
                ? new byte[0]
                : Arrays.copyOfRange(pages.cached, (int) position, (int) position + shortened(most));
    }

    @Override
    boolean accepts(long position, byte[] bytes) {
        world.check(appends == (position == NO_POSITION), this, "got a write at " + position);
        pages.write(appends ? pages.cached.length : (int) position, bytes);
        if (world.fault(10)) {
            pages.writeBack(world.chance(10));
        }
        return true;
    }

    @Override
    public void sync(Request request, boolean metadata) {
        submit(request, flight -> {
            pages.writeBack(world.fault(8));
            if (pages.takeFailure()) {
                flight.fail();
            } else {
                flight.count(0);
            }
        });
    }

    @Override
    void failing(Request request) {
        syncFailed |= request.name().startsWith("sync");
        unlockFailed |= request.name().equals("unlock");
    }

    @Override
    public long trySize() {
        return world.chance(50) ? pages.cached.length : -1;
    }

    @Override
    public void size(Request request) {
        submit(request, flight -> flight.deliver((long) pages.cached.length, false));
    }

    @Override
    public void truncate(Request request, long size) {
        submit(request, flight -> {
            pages.resize((int) Math.min(size, pages.cached.length));
            flight.count(0);
        });
    }

    @Override
    public void allocate(Request request, long position, long byteCount) {
        submit(request, flight -> {
            pages.resize((int) Math.max(position + byteCount, pages.cached.length));
            flight.count(0);
        });
    }

    @Override
    public int maxRequests() {
        return 2;
    }

    @Override
    public void tryLock(Request request) {
        submit(request, flight -> {
            locked = locked || world.peerActs();
            flight.count(locked ? 1 : 0);
        });
    }

    @Override
    public void unlock(Request request) {
        submit(request, flight -> {
            locked = false;
            flight.count(0);
        });
    }
}
