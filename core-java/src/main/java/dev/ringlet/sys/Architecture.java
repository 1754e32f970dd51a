package dev.ringlet.sys;

import dev.ringlet.sys.generated.Aarch64;
import dev.ringlet.sys.generated.X86;

/** The constants that differ between the two supported processors. */
public final class Architecture {
    private static final boolean AARCH64 = System.getProperty("os.arch").equals("aarch64");

    public static final int O_DIRECT = pick(X86.O_DIRECT(), Aarch64.O_DIRECT());
    public static final int O_NOFOLLOW = pick(X86.O_NOFOLLOW(), Aarch64.O_NOFOLLOW());

    private Architecture() {}

    static int pick(int x86, int aarch64) {
        return AARCH64 ? aarch64 : x86;
    }
}
