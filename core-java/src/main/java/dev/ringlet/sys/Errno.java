package dev.ringlet.sys;

import dev.ringlet.sys.generated.Linux;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.lang.reflect.Method;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Names error numbers. */
public final class Errno {
    private static final MethodHandle STRERROR = Linker.nativeLinker()
            .downcallHandle(
                    Linker.nativeLinker().defaultLookup().findOrThrow("strerror"),
                    FunctionDescriptor.of(Linux.C_POINTER, ValueLayout.JAVA_INT));
    private static final Map<Integer, String> TEXTS = new ConcurrentHashMap<>();

    private Errno() {}

    /** Such as {@code Connection refused (ECONNREFUSED)}. */
    public static String describe(int errno) {
        return TEXTS.computeIfAbsent(errno, Errno::lookUp);
    }

    private static String lookUp(int errno) {
        try {
            String name = "errno " + errno;
            // The errnos are the only generated constants whose names are an E and capitals alone.
            for (Method constant : Linux.class.getDeclaredMethods()) {
                if (constant.getName().matches("E[A-Z]+") && (int) constant.invoke(null) == errno) {
                    name = constant.getName();
                }
            }
            return ((MemorySegment) STRERROR.invokeExact(errno)).getString(0) + " (" + name + ")";
        } catch (Throwable e) {
            throw new IllegalStateException("cannot describe errno " + errno, e);
        }
    }
}
