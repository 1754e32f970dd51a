package dev.ringlet.fs;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import java.util.stream.StreamSupport;

/** The blocking calls on directories, which both drivers leave to the JDK. */
final class Directories {
    private Directories() {}

    static List<Path> list(Path directory) throws IOException {
        check(directory);
        try (DirectoryStream<Path> entries = Files.newDirectoryStream(directory)) {
            return StreamSupport.stream(entries.spliterator(), false).sorted().toList();
        } catch (DirectoryIteratorException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    static Path sync(Path directory) throws IOException {
        check(directory);
        try (FileChannel channel = FileChannel.open(directory)) {
            channel.force(true);
        }
        return directory;
    }

    // Opening a named pipe would wait for its other end.
    private static void check(Path directory) throws IOException {
        try {
            if (!Files.readAttributes(directory, BasicFileAttributes.class).isDirectory()) {
                throw new NotDirectoryException(directory.toString());
            }
        } catch (NoSuchFileException missing) {
            // A path below a regular file counts as missing here. An open tells the two apart.
            try (DirectoryStream<Path> _ = Files.newDirectoryStream(directory)) {
                // It has been made since.
            }
        }
    }
}
