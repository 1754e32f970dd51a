package dev.ringlet.fault;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;

/** Forbids io_uring to the calling thread and those it starts, as a container's seccomp profile does. */
final class Seccomp {
    private static final int IO_URING_SETUP = 425;
    private static final int PR_SET_SECCOMP = 22;
    private static final int PR_SET_NO_NEW_PRIVS = 38;
    private static final int MODE_FILTER = 2;

    private Seccomp() {}

    static void failIoUringSetupWith(int errno) throws Throwable {
        MemoryLayout word = ValueLayout.JAVA_LONG;
        MethodHandle prctl = Linker.nativeLinker()
                .downcallHandle(
                        Linker.nativeLinker().defaultLookup().findOrThrow("prctl"),
                        FunctionDescriptor.of(ValueLayout.JAVA_INT, word, word, word, word, word),
                        Linker.Option.firstVariadicArg(1));
        MemorySegment filter = Arena.global()
                .allocateFrom(
                        ValueLayout.JAVA_LONG,
                        instruction(0x20, 0, 0), // Load the call's number.
                        instruction(0x15, 1, IO_URING_SETUP), // Unless it is this one, skip the next.
                        instruction(0x06, 0, 0x0005_0000 | errno), // Return the errno.
                        instruction(0x06, 0, 0x7fff_0000)); // Allow.
        MemorySegment program = Arena.global().allocateFrom(ValueLayout.JAVA_LONG, 4, filter.address());
        assertEquals(0, (int) prctl.invoke(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
        assertEquals(0, (int) prctl.invoke(PR_SET_SECCOMP, MODE_FILTER, program.address(), 0, 0));
    }

    private static long instruction(int code, int skipIfFalse, int operand) {
        return code | ((long) skipIfFalse << 24) | ((long) operand << 32);
    }
}
