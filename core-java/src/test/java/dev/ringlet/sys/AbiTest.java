package dev.ringlet.sys;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.abort;

import dev.ringlet.sys.generated.Aarch64;
import dev.ringlet.sys.generated.X86;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.foreign.GroupLayout;
import java.lang.foreign.MemoryLayout;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@EnabledOnOs(OS.LINUX)
class AbiTest {
    private static final Path GENERATED = Path.of("src/generated");

    // From the kernel's stable ABI, and so independent of the headers that are installed.
    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "io_uring_sqe|64|opcode=0 flags=1 ioprio=2 fd=4 off=8 addr=16 len=24 rw_flags=28 user_data=32"
                        + " buf_group=40 splice_fd_in=44 addr3=48",
                "io_uring_cqe|16|user_data=0 res=8 flags=12",
                "io_uring_params|120|sq_entries=0 cq_entries=4 flags=8 sq_thread_idle=16 features=20 sq_off=40 cq_off=80",
                "io_sqring_offsets|40|head=0 tail=4 flags=16 array=24",
                "io_cqring_offsets|40|head=0 tail=4 cqes=20",
                "io_uring_rsrc_update|16|offset=0 data=8",
                "io_uring_probe|16|ops=16",
                "io_uring_probe_op|8|flags=2",
                "io_uring_buf|16|addr=0 len=8 bid=12 resv=14",
                "io_uring_buf_reg|40|ring_addr=0 ring_entries=8 bgid=12",
                "io_uring_getevents_arg|24|ts=16",
                "__kernel_timespec|16|tv_sec=0 tv_nsec=8",
                "iovec|16|iov_base=0 iov_len=8",
                "msghdr|56|msg_name=0 msg_namelen=8 msg_iov=16 msg_iovlen=24 msg_flags=48",
                "sockaddr_in|16|sin_port=2 sin_addr=4",
                "sockaddr_in6|28|sin6_port=2 sin6_addr=8 sin6_scope_id=24",
                "sockaddr_un|110|sun_path=2",
                "statx|256|stx_mask=0 stx_mode=28 stx_size=40 stx_atime=64 stx_btime=80 stx_mtime=112"
            })
    void structsHaveTheKernelsSizesAndOffsets(String struct, long size, String offsets) throws Exception {
        assertEquals(size, generated(struct).getMethod("sizeof").invoke(null));
        for (String field : offsets.split(" ", -1)) {
            String[] parts = field.split("=", 2);
            Object offset = generated(struct).getMethod(parts[0] + "$offset").invoke(null);
            assertEquals(Long.parseLong(parts[1]), offset, field);
        }
    }

    /** The io_uring header is the same file on both, but it may be older here than the bindings, so it is left out. */
    @ParameterizedTest
    @CsvSource({"x86_64-linux-gnu-gcc,X86", "aarch64-linux-gnu-gcc,Aarch64"})
    void eachArchitecturesCompilerAgreesWithTheBindings(String compiler, String architecture) throws Exception {
        compile(compiler, "arch.h", constantChecks(generated(architecture)));
        List<String> checks = new ArrayList<>(constantChecks(generated("Linux")));
        for (String line : Files.readAllLines(GENERATED.resolve("linux.symbols"))) {
            if (line.startsWith("--include-struct") && !line.contains(" io_")) {
                checks.addAll(layoutChecks(line.substring(line.indexOf(' ') + 1)));
            }
        }
        assertTrue(checks.size() > 150);
        compile(compiler, "linux.h", checks);
    }

    @Test
    void theTwoArchitecturesDifferWhereTheKernelsDo() {
        assertEquals(List.of(3, 57), List.of(X86.__NR_close(), Aarch64.__NR_close()));
        assertEquals(List.of(0x4000, 0x10000), List.of(X86.O_DIRECT(), Aarch64.O_DIRECT()));
    }

    private static Class<?> generated(String name) throws ClassNotFoundException {
        return Class.forName("dev.ringlet.sys.generated." + name);
    }

    private static List<String> constantChecks(Class<?> header) throws ReflectiveOperationException {
        List<String> checks = new ArrayList<>();
        for (Method constant : header.getDeclaredMethods()) {
            if (Modifier.isPublic(constant.getModifiers())
                    && !constant.getName().startsWith("IO")) {
                checks.add(constant.getName() + " == " + constant.invoke(null));
            }
        }
        return checks;
    }

    private static List<String> layoutChecks(String struct) throws ReflectiveOperationException {
        GroupLayout layout = (GroupLayout) generated(struct).getMethod("layout").invoke(null);
        List<String> checks = new ArrayList<>(List.of("sizeof(struct " + struct + ") == " + layout.byteSize()));
        for (MemoryLayout member : layout.memberLayouts()) {
            // Spare fields are given names from one kernel to the next.
            member.name()
                    .filter(name -> !name.startsWith("__"))
                    .ifPresent(name -> checks.add("__builtin_offsetof(struct " + struct + ", " + name + ") == "
                            + layout.byteOffset(MemoryLayout.PathElement.groupElement(name))));
        }
        return checks;
    }

    private static void compile(String compiler, String header, List<String> checks) throws Exception {
        StringBuilder source = new StringBuilder("#include \"" + header + "\"\n");
        checks.forEach(check -> source.append("_Static_assert(" + check + ", \"" + check + "\");\n"));
        Process process;
        try {
            process = new ProcessBuilder(compiler, "-fsyntax-only", "-I", GENERATED.toString(), "-x", "c", "-")
                    .redirectErrorStream(true)
                    .start();
        } catch (IOException e) {
            process = abort(compiler + " is not installed");
        }
        try (OutputStream in = process.getOutputStream()) {
            in.write(source.toString().getBytes(StandardCharsets.UTF_8));
        }
        try (InputStream out = process.getInputStream()) {
            String errors = new String(out.readAllBytes(), StandardCharsets.UTF_8);
            assertEquals(0, process.waitFor(), errors);
        }
    }
}
