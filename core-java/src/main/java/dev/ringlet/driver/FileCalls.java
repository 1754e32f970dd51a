package dev.ringlet.driver;

import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.Set;

/** Requests that name a path. */
public interface FileCalls {
    /** Delivers a {@link FileHandle}. The options are valid together, and hold READ or WRITE. */
    void open(Request request, Path path, Set<OpenOption> options);

    /** Delivers a {@link java.nio.file.attribute.BasicFileAttributes}. */
    void stat(Request request, Path path);

    void rename(Request request, Path source, Path target);

    void delete(Request request, Path path);

    void createDirectory(Request request, Path path);
}
