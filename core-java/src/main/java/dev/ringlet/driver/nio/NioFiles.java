package dev.ringlet.driver.nio;

import dev.ringlet.driver.BlockSizes;
import dev.ringlet.driver.BlockingFiles;
import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.FileKey;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.linux.CachedPaths;
import dev.ringlet.driver.linux.LinuxPlatform;
import dev.ringlet.driver.linux.OpenFile;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Requests that name a path, on the blocking pool unless Linux's caches answer them. */
final class NioFiles implements FileCalls {
    private final NioDriver driver;

    NioFiles(NioDriver driver) {
        this.driver = driver;
    }

    @Override
    public void open(
            Request request, Path path, Set<OpenOption> options, @Nullable Set<PosixFilePermission> permissions) {
        Offload.submit(driver.setup, request, () -> {
            FileKey before = BlockingFiles.check(request, path);
            // That look has brought the path into the kernel's caches.
            if (tryOpen(path, options) instanceof FileHandle cached) {
                return cached;
            }
            boolean direct =
                    options.stream().anyMatch(option -> option.toString().equals("DIRECT"));
            long directBlockBytes = direct ? BlockSizes.of(path) : 0;
            Set<OpenOption> given = new HashSet<>(options);
            if (!given.contains(StandardOpenOption.WRITE)) {
                // It means nothing without WRITE, but would make the JDK follow a link in spite of NOFOLLOW_LINKS.
                given.remove(StandardOpenOption.CREATE_NEW);
            }
            FileChannel file = permissions == null
                    ? FileChannel.open(path, given)
                    : FileChannel.open(path, given, PosixFilePermissions.asFileAttribute(permissions));
            Object key = before != null ? before : keyOf(request, path);
            return new NioFile(driver, file, key == null ? file : key, directBlockBytes);
        });
    }

    private static @Nullable FileKey keyOf(Request request, Path path) {
        try {
            return BlockingFiles.check(request, path);
        } catch (IOException replacedByAPipe) {
            return null;
        }
    }

    @Override
    public @Nullable FileHandle tryOpen(Path path, Set<OpenOption> options) throws NoSuchFileException {
        return Platform.HAS_LINUX_CALLS && CachedPaths.open(path, options) instanceof OpenFile file
                ? new LinuxFile(driver, file)
                : null;
    }

    @Override
    public @Nullable BasicFileAttributes tryStat(Path path) throws NoSuchFileException {
        return Platform.HAS_LINUX_CALLS ? CachedPaths.stat(path) : null;
    }

    @Override
    public void stat(Request request, Path path) {
        Offload.submit(driver.setup, request, () -> {
            BasicFileAttributes found = Files.readAttributes(path, BasicFileAttributes.class);
            // The key must equal those that tryStat gives for the same file.
            return tryStat(path) instanceof BasicFileAttributes cached ? cached : found;
        });
    }

    @Override
    public void rename(Request request, Path source, Path target) {
        Offload.run(driver.setup, request, () -> Files.move(source, target, StandardCopyOption.ATOMIC_MOVE));
    }

    @Override
    public void delete(Request request, Path path) {
        Offload.run(driver.setup, request, () -> Files.delete(path));
    }

    @Override
    public void createDirectory(Request request, Path path) {
        Offload.run(driver.setup, request, () -> Files.createDirectory(path));
    }

    @Override
    public void offload(Request request, Offload.Work work) {
        Offload.submit(driver.setup, request, work);
    }

    /** It is looked at with the first call on a file, so a program without one loads none of the Linux code. */
    private static final class Platform {
        static final boolean HAS_LINUX_CALLS = probe();

        private static boolean probe() {
            if (LinuxPlatform.problem() != null || !Platform.class.getModule().isNativeAccessEnabled()) {
                return false;
            }
            try {
                var _ = CachedPaths.stat(Path.of("/"));
                return true;
            } catch (NoSuchFileException | LinkageError noCLibrary) {
                return false;
            }
        }
    }
}
