package dev.ringlet.differential;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.ringlet.testing.Bytes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.stream.Stream;

/**
 * The folder that programs work in. It holds one or more trees that start alike. No link points upwards, so a name with
 * one {@code ..} in it cannot leave the sandbox.
 */
record Sandbox(Path folder, List<Path> trees) {
    static Sandbox in(Path folder) {
        return new Sandbox(folder, List.of(folder.resolve("tree")));
    }

    Path tree() {
        return trees.getFirst();
    }

    /** Returns the program with fresh trees before it, and a record of all that it leaves on disk after it. */
    Program around(Program program) {
        return run -> {
            for (Path tree : trees) {
                plant(Files.createDirectories(tree));
            }
            program.execute(run);
            run.awaitAll();
            recordAndClear(run, folder);
        };
    }

    private static void plant(Path tree) throws IOException {
        Files.write(tree.resolve("file"), Bytes.of(0, 10_000));
        Files.createLink(tree.resolve("hard"), tree.resolve("file"));
        Files.createDirectory(tree.resolve("empty"));
        Files.write(Files.createDirectory(tree.resolve("dir")).resolve("file"), Bytes.of(1, 8192));
        Files.createSymbolicLink(tree.resolve("link"), Path.of("file"));
        Files.createSymbolicLink(tree.resolve("dirlink"), Path.of("dir"));
        Files.createSymbolicLink(tree.resolve("dangling"), Path.of("new"));
        Files.createSymbolicLink(tree.resolve("loop"), Path.of("loop"));
    }

    private void recordAndClear(Run run, Path directory) throws IOException {
        List<Path> entries;
        try (Stream<Path> listing = Files.list(directory)) {
            entries = listing.sorted().toList();
        }
        for (Path entry : entries) {
            run.note("on disk: " + folder.relativize(entry) + " is " + describe(entry));
            if (Files.isDirectory(entry, NOFOLLOW_LINKS)) {
                recordAndClear(run, entry);
            }
            // A tree may be the working folder.
            if (!trees.contains(entry)) {
                Files.delete(entry);
            }
        }
    }

    /** Tells what is at a path, and then gives its owner every right to it. */
    static String describe(Path path) throws IOException {
        if (!Files.exists(path, NOFOLLOW_LINKS)) {
            return "missing";
        }
        PosixFileAttributes found = Files.readAttributes(path, PosixFileAttributes.class, NOFOLLOW_LINKS);
        if (found.isSymbolicLink()) {
            return "a link to " + Files.readSymbolicLink(path);
        }
        Files.setPosixFilePermissions(path, PosixFilePermissions.fromString("rwxr-xr-x"));
        return PosixFilePermissions.toString(found.permissions()) + " "
                + (found.isDirectory() ? "directory" : Trace.digest(Files.readAllBytes(path)));
    }
}
