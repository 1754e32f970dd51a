package dev.ringlet.driver.linux;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Tells the systems whose calls Ringlet knows from the others. */
public final class LinuxPlatform {
    private LinuxPlatform() {}

    /** Why this system has no Linux calls that Ringlet knows, or null. It loads no native code. */
    public static @Nullable String problem() {
        String system = System.getProperty("os.name");
        String processor = System.getProperty("os.arch");
        return system.equals("Linux") && Set.of("amd64", "aarch64").contains(processor)
                ? null
                : "it needs Linux on x86-64 or AArch64, and this is " + system + " on " + processor;
    }
}
