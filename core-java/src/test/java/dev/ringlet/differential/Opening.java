package dev.ringlet.differential;

import dev.ringlet.EventLoop;
import dev.ringlet.fs.RingFile;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The arguments of one open. */
record Opening(
        Path path, List<OpenOption> options, @Nullable Set<PosixFilePermission> permissions) {
    static final OpenOption DIRECT = findDirect();

    private static final List<OpenOption> ALL = Stream.concat(
                    Stream.of(StandardOpenOption.values()), Stream.of(LinkOption.NOFOLLOW_LINKS, DIRECT))
            .toList();

    static final int COMBINATIONS = 1 << ALL.size();

    // By name, since naming the class would draw the compiler's warning about internal API.
    private static OpenOption findDirect() {
        try {
            return (OpenOption) Class.forName("com.sun.nio.file.ExtendedOpenOption")
                    .getField("DIRECT")
                    .get(null);
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("the JDK has no option for direct I/O", e);
        }
    }

    static List<OpenOption> combination(int number) {
        return IntStream.range(0, ALL.size())
                .filter(bit -> (number >> bit & 1) == 1)
                .mapToObj(ALL::get)
                .toList();
    }

    /** Options that mostly go together, and now and then others. */
    static List<OpenOption> likelyOptions(Dice dice) {
        List<OpenOption> access = dice.among(List.of(
                List.of(),
                List.of(StandardOpenOption.WRITE),
                List.of(StandardOpenOption.APPEND, StandardOpenOption.CREATE),
                List.of(StandardOpenOption.READ, StandardOpenOption.WRITE),
                List.of(StandardOpenOption.READ, StandardOpenOption.WRITE, StandardOpenOption.CREATE)));
        return ALL.stream()
                .filter(option -> access.contains(option) || dice.oneIn(option.equals(DIRECT) ? 6 : 14))
                .toList();
    }

    static Opening of(Path path, List<OpenOption> options, Dice dice) {
        return new Opening(path, options, dice.oneIn(2) ? null : dice.permissions());
    }

    FileChannel onJdk() throws IOException {
        Set<OpenOption> given = new HashSet<>(options);
        if (!given.contains(StandardOpenOption.WRITE) && !given.contains(StandardOpenOption.APPEND)) {
            // The JDK promises to ignore it here, and yet it then follows a link in spite of NOFOLLOW_LINKS.
            given.remove(StandardOpenOption.CREATE_NEW);
        }
        return permissions == null
                ? FileChannel.open(path, given)
                : FileChannel.open(path, given, PosixFilePermissions.asFileAttribute(permissions));
    }

    Future<RingFile> on(EventLoop loop) {
        OpenOption[] given = options.toArray(OpenOption[]::new);
        return permissions == null
                ? RingFile.openAsync(loop, path, given)
                : RingFile.openAsync(loop, path, permissions, given);
    }

    /** Opens the file and closes it again. */
    void attempt(Run run) {
        run.call(
                toString(),
                Run.done(() -> onJdk().close()),
                () -> Pending.of(on(run.loop()), file -> Pending.get(file.closeAsync())));
    }

    @Override
    public String toString() {
        return "open '" + path + "' " + options
                + (permissions == null ? "" : " " + PosixFilePermissions.toString(permissions));
    }
}
