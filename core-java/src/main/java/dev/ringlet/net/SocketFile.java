package dev.ringlet.net;

import dev.ringlet.loop.Log;
import dev.ringlet.loop.Loop;
import dev.ringlet.loop.op.OutsideOperation;
import dev.ringlet.loop.op.Resource;
import dev.ringlet.threads.RuntimeThreads;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The file of a Unix server, from the bind until it is deleted. Thread-safe.
 *
 * <p>Each call on the file system gets a thread of its own. A closing loop starts no more file operations, and the
 * blocking pool may be taken up by the very handlers that the server has given up on.
 */
final class SocketFile {
    private static final Map<Path, CompletableFuture<Boolean>> DELETING = new ConcurrentHashMap<>();

    private final Path path;
    private final CompletableFuture<Boolean> identified = new CompletableFuture<>();
    private final AtomicBoolean deleting = new AtomicBoolean();
    private final CompletableFuture<Boolean> deleted = new CompletableFuture<>();
    private final CompletableFuture<Boolean> deletedOnLoop = new CompletableFuture<>();
    private volatile @Nullable Object fileKey;

    private interface FileCall {
        void run() throws IOException;
    }

    private SocketFile(Path path) {
        this.path = path.toAbsolutePath();
    }

    /** Takes charge of the file that a bind has just made. A loop that closes deletes it before it ends. */
    static SocketFile claim(Loop loop, Path path) {
        SocketFile file = new SocketFile(path);
        file.offLoop("read", () -> file.fileKey = file.readKey(), file.identified);
        file.new LoopHold(loop).submit();
        return file;
    }

    /** Completes when this process is not in the middle of deleting a socket file at the path. */
    static CompletableFuture<?> whenFree(Path path) {
        return DELETING.getOrDefault(path.toAbsolutePath(), CompletableFuture.completedFuture(true));
    }

    /** Completes, on any thread, once the file can be told from one that replaces it. */
    CompletableFuture<?> identified() {
        return identified;
    }

    /** Deletes the file, on the first call only. The future completes on the loop, and never fails. */
    CompletableFuture<?> delete() {
        if (!deleting.getAndSet(true)) {
            DELETING.put(path, deleted);
            var _ = deleted.thenRun(() -> DELETING.remove(path, deleted));
            var _ = identified.thenRun(() -> offLoop("delete", this::deleteUnlessReplaced, deleted));
        }
        return deletedOnLoop;
    }

    /** Blocks until {@link #delete} has taken effect, for which no loop needs to run. */
    void awaitDeleted() {
        var _ = deleted.join();
    }

    // A successor may have deleted the file and bound its own while this server was still running.
    private void deleteUnlessReplaced() throws IOException {
        Object found = readKey();
        if (Objects.equals(found, fileKey)) {
            Files.delete(path);
        }
    }

    private @Nullable Object readKey() throws IOException {
        return Files.readAttributes(path, BasicFileAttributes.class, LinkOption.NOFOLLOW_LINKS)
                .fileKey();
    }

    private void offLoop(String verb, FileCall call, CompletableFuture<Boolean> done) {
        String problem = "Cannot " + verb + " the socket file " + path;
        Runnable body = () -> {
            try {
                call.run();
            } catch (NoSuchFileException gone) {
                // Someone else has deleted it, which frees the address just as well.
            } catch (IOException e) {
                Log.warn(problem, e);
            } finally {
                done.complete(true);
            }
        };
        try {
            new RuntimeThreads("ringlet").unstarted("socket-file", true, body).start();
        } catch (OutOfMemoryError noThread) {
            Log.warn(problem, noThread);
            done.complete(true);
        }
    }

    /** Stays pending until the file is gone, since a closing loop waits for its pending operations. */
    private final class LoopHold extends OutsideOperation<Boolean> {
        LoopHold(Loop loop) {
            // The hold fails only on a loop that was closing already, and then the file goes without it.
            super(new Resource(loop, path), null, "delete", (_, _) -> {
                var _ = delete();
                var _ = deleted.thenRun(() -> deletedOnLoop.complete(true));
            });
        }

        @Override
        protected void begin() {
            var _ = deleted.thenRun(() -> settle(true, null));
        }

        @Override
        protected void abort() {
            var _ = delete();
        }
    }
}
