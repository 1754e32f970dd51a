package dev.ringlet.driver.uring;

import dev.ringlet.driver.FileCalls;
import dev.ringlet.driver.FileHandle;
import dev.ringlet.driver.NamedPipes;
import dev.ringlet.driver.Offload;
import dev.ringlet.driver.Request;
import dev.ringlet.driver.linux.CachedPaths;
import dev.ringlet.driver.linux.FileNames;
import dev.ringlet.driver.linux.FileStatus;
import dev.ringlet.driver.linux.OpenFile;
import dev.ringlet.sys.Architecture;
import dev.ringlet.sys.generated.Linux;
import dev.ringlet.sys.generated.statx;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.file.NoSuchFileException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Requests that name a path. */
final class UringFiles implements FileCalls {
    private static final int FILE_MODE = 0666;
    private static final int DIRECTORY_MODE = 0777;

    private final UringDriver driver;

    UringFiles(UringDriver driver) {
        this.driver = driver;
    }

    @Override
    public void open(
            Request request, Path path, Set<OpenOption> options, @Nullable Set<PosixFilePermission> permissions) {
        Open open = new Open(request, path, options, modeOf(permissions));
        if ((flagsOf(options) & Architecture.O_DIRECT) == 0) {
            open.checkKind();
        } else {
            DirectFile.findBlockSize(driver, request, path, blockBytes -> {
                open.directBlockBytes = blockBytes;
                open.checkKind();
            });
        }
    }

    @Override
    public @Nullable FileHandle tryOpen(Path path, Set<OpenOption> options) throws NoSuchFileException {
        return CachedPaths.open(path, options) instanceof OpenFile file ? UringFile.nonBlocking(driver, file) : null;
    }

    @Override
    public @Nullable BasicFileAttributes tryStat(Path path) throws NoSuchFileException {
        return CachedPaths.stat(path);
    }

    private final class Open {
        private final Request request;
        private final Path path;
        private final Set<OpenOption> options;
        private final int mode;
        private long directBlockBytes;

        Open(Request request, Path path, Set<OpenOption> options, int mode) {
            this.request = request;
            this.path = path;
            this.options = options;
            this.mode = mode;
        }

        void checkKind() {
            if (findCached() instanceof FileStatus cached && cached.isRegularFile()) {
                open(cached);
                return;
            }
            statx(driver, request, Linux.AT_FDCWD(), FileNames.of(path), (_, status) -> {
                if (NamedPipes.isPipe(status.type())) {
                    request.onFailure(NamedPipes.refusal(request));
                } else {
                    Step.proceed(request, () -> open(status));
                }
            });
        }

        private @Nullable FileStatus findCached() {
            try {
                return CachedPaths.stat(path);
            } catch (NoSuchFileException missing) {
                return null;
            }
        }

        private void open(FileStatus status) {
            // The kernel's first try, on the loop, would wait for a server or a device.
            Fields fields =
                    (entry, _) -> entry.callFlags(flagsOf(options)).length(mode).onWorkerIf(!status.isOnDisk());
            onPath(request, Linux.IORING_OP_OPENAT(), path, fields, (_, result, _) -> {
                if (result < 0) {
                    Step.fail(request, isSaidToExist() ? -Linux.EEXIST() : result);
                } else if (options.contains(StandardOpenOption.DELETE_ON_CLOSE)) {
                    // As the JDK does on Unix: the name goes at once, and a failure to remove it is ignored. This
                    // passes the queue, where a cancel would lose the descriptor.
                    Arena arena = Arena.ofConfined();
                    begin(Linux.IORING_OP_UNLINKAT(), arena, path);
                    driver.submit(request, Step.freeing(arena, (_, _, _) -> opened(result, status)));
                } else {
                    opened(result, status);
                }
            });
        }

        // The JDK refuses to create "." as a new file in these words, whatever lies before it in the path.
        private boolean isSaidToExist() {
            return (flagsOf(options) & Linux.O_EXCL()) != 0 && path.endsWith(".");
        }

        private void opened(int descriptor, FileStatus status) {
            boolean writes = options.contains(StandardOpenOption.WRITE);
            OpenFile file = OpenFile.of(descriptor);
            request.onValue(
                    directBlockBytes == 0
                            ? new UringFile(driver, file, status.isDevice(), writes)
                            : new DirectFile(driver, file, writes, directBlockBytes),
                    false);
        }
    }

    // The constants stand in the order of the mode's bits, from the owner's right to read down.
    private static int modeOf(@Nullable Set<PosixFilePermission> permissions) {
        return permissions == null
                ? FILE_MODE
                : permissions.stream()
                        .mapToInt(permission ->
                                0400 >> List.of(PosixFilePermission.values()).indexOf(permission))
                        .sum();
    }

    private static int flagsOf(Set<OpenOption> options) {
        boolean writes = options.contains(StandardOpenOption.WRITE);
        int flags = Linux.O_CLOEXEC();
        if (writes) {
            flags |= options.contains(StandardOpenOption.READ) ? Linux.O_RDWR() : Linux.O_WRONLY();
        }
        for (OpenOption option : options) {
            flags |= switch (option.toString()) {
                case "APPEND" -> Linux.O_APPEND();
                case "TRUNCATE_EXISTING" -> writes ? Linux.O_TRUNC() : 0;
                case "CREATE" -> writes ? Linux.O_CREAT() : 0;
                case "CREATE_NEW" -> writes ? Linux.O_CREAT() | Linux.O_EXCL() : 0;
                case "SYNC" -> Linux.O_SYNC();
                case "DSYNC" -> Linux.O_DSYNC();
                case "NOFOLLOW_LINKS", "DELETE_ON_CLOSE" -> Architecture.O_NOFOLLOW;
                case "DIRECT" -> Architecture.O_DIRECT;
                default -> 0;
            };
        }
        return flags;
    }

    @Override
    public void stat(Request request, Path path) {
        stat(driver, request, Linux.AT_FDCWD(), FileNames.of(path), status -> request.onValue(status, false));
    }

    /** An empty name stands for the descriptor itself. */
    static void stat(UringDriver driver, Request request, int descriptor, byte[] name, Consumer<FileStatus> found) {
        statx(driver, request, descriptor, name, (result, status) -> {
            if (result < 0) {
                // To the JDK, a path below a regular file is just missing.
                Step.fail(request, result == -Linux.ENOTDIR() ? -Linux.ENOENT() : result);
            } else {
                found.accept(status);
            }
        });
    }

    /** After a failure, the status is all zeros. */
    private static void statx(
            UringDriver driver, Request request, int descriptor, byte[] name, BiConsumer<Integer, FileStatus> then) {
        driver.lookups.submitToWorker(request, () -> {
            Arena arena = Arena.ofConfined();
            MemorySegment status = statx.allocate(arena);
            driver.entry(Linux.IORING_OP_STATX(), descriptor)
                    .address(encode(arena, name))
                    .length(Linux.STATX_BASIC_STATS() | Linux.STATX_BTIME())
                    .offset(status.address())
                    .callFlags(name.length == 0 ? Linux.AT_EMPTY_PATH() : 0);
            return Step.freeing(arena, (_, result, _) -> then.accept(result, FileStatus.of(status)));
        });
    }

    @Override
    public void rename(Request request, Path source, Path target) {
        Fields fields = (entry, arena) -> entry.length(Linux.AT_FDCWD()).offset(encode(arena, FileNames.of(target)));
        onPath(request, Linux.IORING_OP_RENAMEAT(), source, fields, Step.COUNT);
    }

    @Override
    public void delete(Request request, Path path) {
        unlink(request, path, 0, (_, result, _) -> {
            if (result == -Linux.EISDIR()) {
                Step.proceed(request, () -> unlink(request, path, Linux.AT_REMOVEDIR(), Step.COUNT));
            } else {
                Step.count(request, result);
            }
        });
    }

    private void unlink(Request request, Path path, int flags, Step step) {
        onPath(request, Linux.IORING_OP_UNLINKAT(), path, (entry, _) -> entry.callFlags(flags), step);
    }

    @Override
    public void createDirectory(Request request, Path path) {
        onPath(request, Linux.IORING_OP_MKDIRAT(), path, (entry, _) -> entry.length(DIRECTORY_MODE), Step.COUNT);
    }

    @Override
    public void offload(Request request, Offload.Work work) {
        Offload.submit(driver.setup, request, work);
    }

    /** Sets the fields of an entry that are its opcode's own. */
    private interface Fields {
        void set(SubmissionQueue entry, Arena arena);
    }

    private void onPath(Request request, int opcode, Path path, Fields fields, Step step) {
        driver.lookups.submitToWorker(request, () -> {
            Arena arena = Arena.ofConfined();
            fields.set(begin(opcode, arena, path), arena);
            return Step.freeing(arena, step);
        });
    }

    private SubmissionQueue begin(int opcode, Arena arena, Path path) {
        return driver.entry(opcode, Linux.AT_FDCWD()).address(encode(arena, FileNames.of(path)));
    }

    private static long encode(Arena arena, byte[] name) {
        return arena.allocateFrom(ValueLayout.JAVA_BYTE, Arrays.copyOf(name, name.length + 1))
                .address();
    }
}
