package dev.ringlet.driver.uring;

import java.io.IOException;
import java.net.URLDecoder;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** Gives the kernel the same bytes for a path as the JDK does. */
final class FileNames {
    /** How the JDK encodes file names. */
    static final Charset CHARSET = Charset.forName(System.getProperty("sun.jnu.encoding", ""), StandardCharsets.UTF_8);

    private static final char UNDECODABLE = 0xFFFD;
    private static final Path HERE = Path.of(".");

    // The JDK leaves a relative path to the kernel, and so follows a working directory that is renamed. It resolves the
    // path itself only if user.dir named another directory when the JVM started.
    private final boolean kernelResolves = findWhetherKernelResolves();

    private static boolean findWhetherKernelResolves() {
        try {
            return Files.isSameFile(HERE, Path.of("/proc/self/cwd"));
        } catch (IOException noProc) {
            return false;
        }
    }

    byte[] of(Path path) {
        Path named = !kernelResolves ? path.toAbsolutePath() : path.toString().isEmpty() ? HERE : path;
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
