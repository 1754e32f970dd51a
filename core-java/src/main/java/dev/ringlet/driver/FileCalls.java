package dev.ringlet.driver;

import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Requests that name a path. */
public interface FileCalls {
    /** Delivers a {@link FileHandle}. The options are valid together, and hold READ or WRITE. */
    void open(Request request, Path path, Set<OpenOption> options, @Nullable Set<PosixFilePermission> permissions);

    /** Delivers a {@link java.nio.file.attribute.BasicFileAttributes}. */
    void stat(Request request, Path path);

    void rename(Request request, Path source, Path target);

    void delete(Request request, Path path);

    void createDirectory(Request request, Path path);

    /** Delivers the result of blocking work, which runs off the loop. */
    void offload(Request request, Offload.Work work);
}
