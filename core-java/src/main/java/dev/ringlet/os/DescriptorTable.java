package dev.ringlet.os;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** How full the process's table of descriptors is, as Linux tells it. Thread-safe. */
final class DescriptorTable {
    // Since Linux 6.2, the size of this folder is the count of its entries. Before, and elsewhere, it reads as 0.
    private static final File OPEN = new File("/proc/self/fd");
    private static final Pattern LIMIT = Pattern.compile("Max open files +(\\d{1,9}) ");
    /** The limit may be raised from outside, so it is read again whenever fewer than this seem to be left. */
    private static final int FEW = 256;

    private static volatile int limit;

    private DescriptorTable() {}

    static int free() {
        int open = (int) OPEN.length();
        if (open > 0 && limit - open < FEW) {
            try {
                Matcher line = LIMIT.matcher(Files.readString(Path.of("/proc/self/limits")));
                limit = line.find() ? Integer.parseInt(line.group(1)) : Integer.MAX_VALUE;
            } catch (IOException noneFree) {
                // The last reading stands.
            }
        }
        return open == 0 || limit == 0 ? Integer.MAX_VALUE : Math.max(0, limit - open);
    }
}
