package dev.ringlet.http.h2;

/** Shows the tests of other packages by how much the windows of the process have grown. */
public final class WindowGrowth {
    private WindowGrowth() {}

    public static long bytes() {
        return ReceiveWindows.GROWTH.get();
    }
}
