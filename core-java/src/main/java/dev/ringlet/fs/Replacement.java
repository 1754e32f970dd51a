package dev.ringlet.fs;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.ringlet.driver.Failures;
import dev.ringlet.io.Completion;
import dev.ringlet.loop.Loop;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** Replaces a file: it writes and syncs a temporary one in the same folder, renames that, and syncs the folder. */
final class Replacement extends PoolWork<@Nullable Void> {
    // As many as Linux follows.
    private static final int MAX_LINKS = 40;
    private static final int PERMISSION_BITS = 0777;
    private static final int GROUP_BITS = 0070;
    private static final int OTHERS_BITS = 0007;
    private static final FileAttribute<?> OWNER_ONLY =
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------"));

    private final byte[] content;

    Replacement(Loop loop, Path path, byte[] content, Completion<@Nullable Void> completion) {
        super(loop, path, completion);
        this.content = Objects.requireNonNull(content, "content");
    }

    @Override
    public String name() {
        return "replace";
    }

    @Override
    @Nullable
    Void work() throws IOException {
        Path target = followLinks();
        if (Files.exists(target) && !Files.isRegularFile(target)) {
            throw Failures.general(name(), path, "it is not a regular file");
        }
        boolean isUnix = path.getFileSystem().supportedFileAttributeViews().contains("unix");
        Map<String, Object> old = isUnix ? ownersOf(target) : Map.of();
        Path temporary = target.resolveSibling(".ringlet-"
                + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextLong()) + ".tmp");
        FileChannel file = create(temporary, !old.isEmpty());
        try {
            try (file) {
                write(file);
                takeOver(old, temporary);
                file.force(true);
            }
            checkWanted();
            Files.move(temporary, target, StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException | RuntimeException | Error failure) {
            try {
                Files.deleteIfExists(temporary);
            } catch (IOException alsoFailed) {
                failure.addSuppressed(alsoFailed);
            }
            throw failure;
        }
        // Other systems cannot open a folder.
        if (isUnix) {
            Directories.sync(target.resolveSibling("."));
        }
        return null;
    }

    /** The last link may name a file that does not exist yet. */
    private Path followLinks() throws IOException {
        Path target = path;
        for (int links = 0; Files.isSymbolicLink(target); links++) {
            if (links == MAX_LINKS) {
                throw Failures.general(name(), path, "too many levels of symbolic links");
            }
            target = target.resolveSibling(Files.readSymbolicLink(target));
        }
        return target;
    }

    private static Map<String, Object> ownersOf(Path target) throws IOException {
        try {
            return Files.readAttributes(target, "unix:mode,uid,gid");
        } catch (NoSuchFileException isNew) {
            return Map.of();
        }
    }

    /** Nobody else may open it before it has the old file's permissions. A failure names the caller's path. */
    private FileChannel create(Path temporary, boolean isPrivate) throws IOException {
        String reason = name() + ": cannot create a temporary file in its folder";
        try {
            return isPrivate
                    ? FileChannel.open(temporary, Set.of(CREATE_NEW, WRITE), OWNER_ONLY)
                    : FileChannel.open(temporary, CREATE_NEW, WRITE);
        } catch (NoSuchFileException noFolder) {
            throw new NoSuchFileException(path.toString(), null, reason);
        } catch (AccessDeniedException denied) {
            throw new AccessDeniedException(path.toString(), null, reason);
        } catch (FileSystemException other) {
            throw new FileSystemException(path.toString(), null, reason + ": " + other.getReason());
        }
    }

    private void write(FileChannel file) throws IOException {
        for (int done = 0; done < content.length; ) {
            checkWanted();
            done += file.write(ByteBuffer.wrap(content, done, Math.min(content.length - done, PIECE_BYTES)));
        }
    }

    private static void takeOver(Map<String, Object> old, Path temporary) throws IOException {
        if (!(old.get("mode") instanceof Integer mode)) {
            return;
        }
        Map<String, Object> own = ownersOf(temporary);
        int permissions = mode & PERMISSION_BITS;
        for (String owner : List.of("gid", "uid")) {
            try {
                if (!Objects.equals(old.get(owner), own.get(owner))) {
                    Files.setAttribute(temporary, "unix:" + owner, old.get(owner), NOFOLLOW_LINKS);
                }
            } catch (FileSystemException notPermitted) {
                // Only a privileged process may give a file away. Another group gets no more than everyone had.
                permissions &= owner.equals("gid") ? ~GROUP_BITS | (mode & OTHERS_BITS) << 3 : PERMISSION_BITS;
            }
        }
        // Some file systems have one mode for all files, and refuse any change.
        if (!(own.get("mode") instanceof Integer now) || (now & PERMISSION_BITS) != permissions) {
            Files.setAttribute(temporary, "unix:mode", permissions, NOFOLLOW_LINKS);
        }
    }
}
