package dev.ringlet.driver;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What the JDK is asked before it opens a file. It blocks. */
public final class BlockingFiles {
    private BlockingFiles() {}

    /**
     * Returns the key of the file, or null if there is no file or the system has no such keys.
     *
     * @throws IOException for a named pipe
     */
    public static @Nullable FileKey check(Request open, Path path) throws IOException {
        if (!path.getFileSystem().supportedFileAttributeViews().contains("unix")) {
            return null;
        }
        Map<String, Object> found;
        try {
            found = Files.readAttributes(path, "unix:mode,dev,ino");
        } catch (IOException e) {
            // The open creates the file, or fails for the same reason.
            return null;
        }
        if (found.get("mode") instanceof Integer mode && NamedPipes.isPipe(mode)) {
            throw NamedPipes.refusal(open);
        }
        return found.get("dev") instanceof Long device && found.get("ino") instanceof Long inode
                ? new FileKey(device, inode)
                : null;
    }
}
