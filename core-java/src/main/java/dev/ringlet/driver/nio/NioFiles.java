package dev.ringlet.driver.nio;

import dev.ringlet.driver.BlockSizes;
import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.NamedPipes;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Requests that name a path, on the blocking pool. */
final class NioFiles implements FileCalls {
    private final NioDriver driver;

    NioFiles(NioDriver driver) {
        this.driver = driver;
    }

    static void closeQuietly(Closeable unused) {
        try {
            unused.close();
        } catch (IOException e) {
            System.getLogger("dev.ringlet").log(System.Logger.Level.DEBUG, "Closing an unused channel failed", e);
        }
    }

    @Override
    public void open(
            Request request, Path path, Set<OpenOption> options, @Nullable Set<PosixFilePermission> permissions) {
        Offload.submit(driver.setup, request, () -> {
            Map<String, Object> before = attributesOf(path);
            if (before.get("mode") instanceof Integer mode && NamedPipes.isPipe(mode)) {
                throw NamedPipes.refusal(request);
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
            Object key = (before.isEmpty() ? attributesOf(path) : before).get("fileKey");
            return new NioFile(driver, file, key == null ? file : key, directBlockBytes);
        });
    }

    private static Map<String, Object> attributesOf(Path path) {
        try {
            return path.getFileSystem().supportedFileAttributeViews().contains("unix")
                    ? Files.readAttributes(path, "unix:mode,fileKey")
                    : Map.of();
        } catch (IOException e) {
            // The open creates the file, or fails for the same reason.
            return Map.of();
        }
    }

    @Override
    public void stat(Request request, Path path) {
        Offload.submit(driver.setup, request, () -> Files.readAttributes(path, BasicFileAttributes.class));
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
}
