package dev.ringlet.differential;

import dev.ringlet.fs.RingFiles;
import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;

/** Calls on the names of a {@link Sandbox}'s tree, which it reaches through {@code root}. That may be relative or empty. */
record PathProgram(Path root) implements Program {
    private static final List<Path> PLANTED =
            names("file", "hard", "empty", "dir", "dir", "link", "dirlink", "dangling", "loop", "new", "new", "other");

    // A URI can hold any bytes, whatever the JVM's encoding of file names. The last two are valid in none that is
    // usual.
    private static final List<Path> ODD = names(
            ".",
            "-r",
            "%20a%20b%20",
            "a%0Ab",
            "a+%2541",
            "%C3%A9%F0%9F%98%80",
            "x".repeat(255),
            "x".repeat(256),
            "%FF",
            "%FE+");

    private static List<Path> names(String... escaped) {
        return Stream.of(escaped)
                .map(name -> Path.of(URI.create("file:///" + name)).getFileName())
                .toList();
    }

    @Override
    public void execute(Run run) {
        for (int i = 0; i < 40; i++) {
            Path path = choosePath(run.dice);
            switch (run.dice.below(15)) {
                case 0, 1, 2 -> stat(run, path);
                case 3, 4, 5 -> rename(run, path, choosePath(run.dice));
                case 6, 7 -> delete(run, path);
                case 8, 9 -> createDirectory(run, path);
                case 10 -> createDirectories(run, path);
                case 11 -> list(run, path);
                case 12 -> sync(run, path);
                default ->
                    Opening.of(path, Opening.likelyOptions(run.dice), run.dice).attempt(run);
            }
        }
    }

    private Path choosePath(Dice dice) {
        Path path = root;
        int depth = dice.oneIn(25) ? 0 : dice.among(List.of(1, 1, 1, 1, 2, 2, 3));
        for (int i = 0; i < depth; i++) {
            path = i == 1 && dice.oneIn(6)
                    ? path.resolve("..")
                    : path.resolve(dice.among(dice.oneIn(5) ? ODD : PLANTED));
        }
        return path;
    }

    private static void stat(Run run, Path path) {
        run.call(
                "stat '" + path + "'",
                () -> describe(path, Files.readAttributes(path, BasicFileAttributes.class)),
                () -> Pending.of(RingFiles.statAsync(run.loop(), path), found -> describe(path, found)));
    }

    // Times and the sizes of directories vary between runs, so they are compared with what the JDK finds just then.
    private static String describe(Path path, BasicFileAttributes found) throws IOException {
        List<Object> expected = varying(Files.readAttributes(path, BasicFileAttributes.class));
        return List.of(found.isRegularFile(), found.isDirectory(), found.isSymbolicLink(), found.isOther())
                + (found.isRegularFile() ? " of " + found.size() + " bytes" : "")
                + (varying(found).equals(expected) ? "" : " with " + varying(found) + " in place of " + expected);
    }

    private static List<Object> varying(BasicFileAttributes found) {
        return List.of(found.size(), found.lastModifiedTime(), found.lastAccessTime(), found.creationTime());
    }

    private static void rename(Run run, Path source, Path target) {
        run.call(
                "rename '" + source + "' to '" + target + "'",
                Run.done(() -> Files.move(source, target, StandardCopyOption.ATOMIC_MOVE)),
                () -> Pending.of(RingFiles.renameAsync(run.loop(), source, target)));
    }

    private static void delete(Run run, Path path) {
        run.call(
                "delete '" + path + "'",
                Run.done(() -> Files.delete(path)),
                () -> Pending.of(RingFiles.deleteAsync(run.loop(), path)));
    }

    private static void createDirectory(Run run, Path path) {
        run.call(
                "createDirectory '" + path + "'",
                Run.done(() -> Files.createDirectory(path)),
                () -> Pending.of(RingFiles.createDirectoryAsync(run.loop(), path)));
    }

    private static void createDirectories(Run run, Path path) {
        if (run.dice.oneIn(2)) {
            run.call(
                    "createDirectories '" + path + "'",
                    Run.done(() -> Files.createDirectories(path)),
                    () -> Pending.of(RingFiles.createDirectoriesAsync(run.loop(), path)));
        } else {
            Set<PosixFilePermission> permissions = run.dice.permissions();
            run.call(
                    "createDirectories '" + path + "' " + PosixFilePermissions.toString(permissions),
                    Run.done(() -> Files.createDirectories(path, PosixFilePermissions.asFileAttribute(permissions))),
                    () -> Pending.of(RingFiles.createDirectoriesAsync(run.loop(), path, permissions)));
        }
    }

    private static void list(Run run, Path path) {
        run.call(
                "listDirectory '" + path + "'",
                () -> {
                    try (DirectoryStream<Path> entries = Files.newDirectoryStream(path)) {
                        return StreamSupport.stream(entries.spliterator(), false)
                                .sorted()
                                .toList();
                    }
                },
                () -> Pending.of(RingFiles.listDirectoryAsync(run.loop(), path)));
    }

    // The JDK has no such call. Its way to open a directory tells what is none, and a channel syncs it.
    private static void sync(Run run, Path path) {
        run.call(
                "syncDirectory '" + path + "'",
                Run.done(() -> {
                    try (DirectoryStream<Path> _ = Files.newDirectoryStream(path);
                            FileChannel directory = FileChannel.open(path)) {
                        directory.force(true);
                    }
                }),
                () -> Pending.of(RingFiles.syncDirectoryAsync(run.loop(), path)));
    }
}
