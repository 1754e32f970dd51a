package dev.ringlet.driver;

import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Requests that name a path. */
public interface FileCalls {
    /** Delivers a {@link FileHandle}. The options are valid together, and hold READ or WRITE. */
    void open(Request request, Path path, Set<OpenOption> options, @Nullable Set<PosixFilePermission> permissions);

    /** Opens a file if that takes no waiting, and otherwise returns null. Any thread may call it. */
    default @Nullable FileHandle tryOpen(Path path, Set<OpenOption> options) throws NoSuchFileException {
        return null;
    }

    /** As {@link #tryOpen}. */
    default @Nullable BasicFileAttributes tryStat(Path path) throws NoSuchFileException {
        return null;
    }

    /** Delivers a {@link BasicFileAttributes}. */
    void stat(Request request, Path path);

    void rename(Request request, Path source, Path target);

    void delete(Request request, Path path);

    void createDirectory(Request request, Path path);

    /** Delivers the result of blocking work, which runs off the loop. */
    void offload(Request request, Offload.Work work);
}
