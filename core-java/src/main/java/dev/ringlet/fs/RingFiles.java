package dev.ringlet.fs;

import dev.ringlet.EventLoop;
import dev.ringlet.driver.Offload;
import dev.ringlet.io.Completion;
import dev.ringlet.io.IoFuture;
import dev.ringlet.io.Operation;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.DriverCall;
import dev.ringlet.loop.op.Resource;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Operations on paths of the default file system. Any thread may call them. They fail with the exceptions of {@link
 * Files}. A cancel waits for an operation that has begun, which then takes effect.
 */
public final class RingFiles {
    private RingFiles() {}

    /** Finds a file's size, kind and times, following links. */
    public static Operation<BasicFileAttributes> submitStat(
            EventLoop loop, Path path, Completion<BasicFileAttributes> completion) {
        Loop owner = Loop.unwrap(loop).live();
        checkPath(path);
        if (AtOnce.tries(owner, completion, () -> owner.driver().files().tryStat(path))) {
            return Operation.finished();
        }
        return DriverCall.submit(
                resource(loop, path),
                null,
                "stat",
                (driver, request) -> driver.files().stat(request, path),
                BasicFileAttributes.class::cast,
                completion);
    }

    /** The future form of {@link #submitStat}. */
    public static IoFuture<BasicFileAttributes> statAsync(EventLoop loop, Path path) {
        return IoFuture.start(done -> submitStat(loop, path, done));
    }

    /**
     * Reads a file to its end, whatever size it claims to have, so it also suits those in {@code /proc}. A named pipe is
     * refused. It fails with a {@link java.nio.file.FileSystemException} if the file has more than {@code maxBytes}, or
     * more than an array can hold.
     */
    public static Operation<byte[]> submitReadAllBytes(
            EventLoop loop, Path path, int maxBytes, Completion<byte[]> completion) {
        return new WholeRead(Loop.unwrap(loop), path, maxBytes, completion).start();
    }

    /** The future form of {@link #submitReadAllBytes}. */
    public static IoFuture<byte[]> readAllBytesAsync(EventLoop loop, Path path, int maxBytes) {
        return IoFuture.start(done -> submitReadAllBytes(loop, path, maxBytes, done));
    }

    /** The future form of {@link #submitReadAllBytes}, with no limit but that of an array. */
    public static IoFuture<byte[]> readAllBytesAsync(EventLoop loop, Path path) {
        return readAllBytesAsync(loop, path, Integer.MAX_VALUE);
    }

    /**
     * Replaces or creates a file atomically and durably: readers, and the disk after a crash, have the old content or all
     * of the new. The array must not change until the call has completed.
     *
     * <p>The new file gets the old one's permission bits, and its owner and group if the process may set those. A symbolic
     * link stays, and the file that it leads to is replaced. Other hard links keep the old content. It takes the right to
     * write to that file's folder.
     *
     * <p>A cancel or a failure leaves no temporary file. After a cancel, either the old file or the new is there. After a failure
     * it is the old, unless only the last step has failed, the sync of the folder; then the new one may not be durable.
     */
    public static Operation<@Nullable Void> submitReplace(
            EventLoop loop, Path path, byte[] content, Completion<@Nullable Void> completion) {
        return new Replacement(Loop.unwrap(loop), path, content, completion).submit();
    }

    /** The future form of {@link #submitReplace}. */
    public static IoFuture<@Nullable Void> replaceAsync(EventLoop loop, Path path, byte[] content) {
        return IoFuture.<@Nullable Void>start(done -> submitReplace(loop, path, content, done));
    }

    /** Renames a file or directory atomically, within one file system. It replaces a file at {@code target}. */
    public static Operation<@Nullable Void> submitRename(
            EventLoop loop, Path source, Path target, Completion<@Nullable Void> completion) {
        return DriverCall.run(
                resource(loop, source),
                null,
                "rename to " + checkPath(target),
                (driver, request) -> driver.files().rename(request, source, target),
                completion);
    }

    /** The future form of {@link #submitRename}. */
    public static IoFuture<@Nullable Void> renameAsync(EventLoop loop, Path source, Path target) {
        return IoFuture.<@Nullable Void>start(done -> submitRename(loop, source, target, done));
    }

    /** Deletes a file, a link or an empty directory. */
    public static Operation<@Nullable Void> submitDelete(
            EventLoop loop, Path path, Completion<@Nullable Void> completion) {
        DriverCall.Issue delete = (driver, request) -> driver.files().delete(request, path);
        return DriverCall.run(resource(loop, path), null, "delete", delete, completion);
    }

    /** The future form of {@link #submitDelete}. */
    public static IoFuture<@Nullable Void> deleteAsync(EventLoop loop, Path path) {
        return IoFuture.<@Nullable Void>start(done -> submitDelete(loop, path, done));
    }

    /** Makes a directory, whose parent must exist. */
    public static Operation<@Nullable Void> submitCreateDirectory(
            EventLoop loop, Path path, Completion<@Nullable Void> completion) {
        DriverCall.Issue create = (driver, request) -> driver.files().createDirectory(request, path);
        return DriverCall.run(resource(loop, path), null, "createDirectory", create, completion);
    }

    /** The future form of {@link #submitCreateDirectory}. */
    public static IoFuture<@Nullable Void> createDirectoryAsync(EventLoop loop, Path path) {
        return IoFuture.<@Nullable Void>start(done -> submitCreateDirectory(loop, path, done));
    }

    /** Makes a directory and the missing ones above it. One that exists already is no failure. */
    public static Operation<@Nullable Void> submitCreateDirectories(
            EventLoop loop, Path path, Completion<@Nullable Void> completion) {
        return run(loop, path, "createDirectories", () -> Files.createDirectories(path), completion);
    }

    /** The future form of {@link #submitCreateDirectories(EventLoop, Path, Completion)}. */
    public static IoFuture<@Nullable Void> createDirectoriesAsync(EventLoop loop, Path path) {
        return IoFuture.<@Nullable Void>start(done -> submitCreateDirectories(loop, path, done));
    }

    /** Makes directories, each with these permissions less those of the process's umask. Those that exist keep their own. */
    public static Operation<@Nullable Void> submitCreateDirectories(
            EventLoop loop, Path path, Set<PosixFilePermission> permissions, Completion<@Nullable Void> completion) {
        FileAttribute<?> attribute = PosixFilePermissions.asFileAttribute(permissions);
        return run(loop, path, "createDirectories", () -> Files.createDirectories(path, attribute), completion);
    }

    /** The future form of {@link #submitCreateDirectories(EventLoop, Path, Set, Completion)}. */
    public static IoFuture<@Nullable Void> createDirectoriesAsync(
            EventLoop loop, Path path, Set<PosixFilePermission> permissions) {
        return IoFuture.<@Nullable Void>start(done -> submitCreateDirectories(loop, path, permissions, done));
    }

    /** Makes the names in a directory durable: those that were created, renamed or deleted there ({@code fsync}). */
    public static Operation<@Nullable Void> submitSyncDirectory(
            EventLoop loop, Path path, Completion<@Nullable Void> completion) {
        return run(loop, path, "syncDirectory", () -> Directories.sync(path), completion);
    }

    /** The future form of {@link #submitSyncDirectory}. */
    public static IoFuture<@Nullable Void> syncDirectoryAsync(EventLoop loop, Path path) {
        return IoFuture.<@Nullable Void>start(done -> submitSyncDirectory(loop, path, done));
    }

    /** Lists the entries of a directory, each resolved against {@code path}, sorted by name. */
    @SuppressWarnings("unchecked")
    public static Operation<List<Path>> submitListDirectory(
            EventLoop loop, Path path, Completion<List<Path>> completion) {
        DriverCall.Issue list = (driver, request) -> driver.files().offload(request, () -> Directories.list(path));
        return DriverCall.submit(
                resource(loop, path), null, "listDirectory", list, entries -> (List<Path>) entries, completion);
    }

    /** The future form of {@link #submitListDirectory}. */
    public static IoFuture<List<Path>> listDirectoryAsync(EventLoop loop, Path path) {
        return IoFuture.start(done -> submitListDirectory(loop, path, done));
    }

    private static Operation<@Nullable Void> run(
            EventLoop loop, Path path, String name, Offload.Work work, Completion<@Nullable Void> completion) {
        DriverCall.Issue offload = (driver, request) -> driver.files().offload(request, work);
        return DriverCall.run(resource(loop, path), null, name, offload, completion);
    }

    private static Resource resource(EventLoop loop, Path path) {
        return new Resource(Loop.unwrap(loop), checkPath(path));
    }

    static Path checkPath(Path path) {
        if (!path.getFileSystem().equals(FileSystems.getDefault())) {
            throw new UnsupportedOperationException(path.toUri() + " is not on the default file system");
        }
        return path;
    }
}
