package dev.ringlet.driver.linux;

import java.net.URLDecoder;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** Gives the kernel the same bytes for a path as the JDK does. */
public final class FileNames {
    /** How the JDK encodes file names. */
    public static final Charset CHARSET =
            Charset.forName(System.getProperty("sun.jnu.encoding", ""), StandardCharsets.UTF_8);

    private static final char UNDECODABLE = 0xFFFD;
    // It counts the zero that ends a path.
    private static final int PATH_MAX = 4096;
    private static final Path HERE = Path.of(".");

    // The JDK leaves a relative path to the kernel, and so follows a working directory that is renamed. It resolves the
    // path itself only if user.dir was not the working directory's real path when the JVM started.
    private static final boolean KERNEL_RESOLVES = findWhetherKernelResolves();

    // The JDK does not tell which it does. This path is as long as the kernel allows, so it fails if user.dir is put
    // before it. Comparing directories would not do, since user.dir may name the same one through a link.
    private static boolean findWhetherKernelResolves() {
        return Files.isDirectory(Path.of("./".repeat(PATH_MAX / 2 - 1) + "."));
    }

    private FileNames() {}

    public static byte[] of(Path path) {
        Path named = !KERNEL_RESOLVES ? path.toAbsolutePath() : path.toString().isEmpty() ? HERE : path;
        String name = named.toString();
        if (name.indexOf(UNDECODABLE) < 0) {
            return name.getBytes(CHARSET);
        }
        // The text has lost bytes and would name another file. The URI keeps them, and adds a slash to a directory.
        String escaped = Path.of("/")
                .resolve(named)
                .toUri()
                .getRawPath()
                .replaceFirst("/$", "")
                .replace("+", "%2B");
        byte[] rooted = URLDecoder.decode(escaped, StandardCharsets.ISO_8859_1).getBytes(StandardCharsets.ISO_8859_1);
        return named.isAbsolute() ? rooted : Arrays.copyOfRange(rooted, 1, rooted.length);
    }
}
