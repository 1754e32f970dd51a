package dev.ringlet.driver.uring;

import dev.ringlet.driver.Feature;
import dev.ringlet.driver.linux.LinuxPlatform;
import java.io.IOException;
import java.util.Collections;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Whether this process can use io_uring, and with which features. Probed once.
 *
 * @param problem why it cannot, with the remedy, or null if it can
 */
public record UringSupport(@Nullable String problem, Set<Feature> features) {
    private static final class Once {
        static final UringSupport RESULT = probe();
    }

    public static UringSupport get() {
        return Once.RESULT;
    }

    private static UringSupport probe() {
        String problem = LinuxPlatform.problem();
        if (problem == null) {
            try {
                return new UringSupport(null, Collections.unmodifiableSet(Probe.features()));
            } catch (IOException e) {
                problem = e.getMessage();
            } catch (LinkageError | IllegalCallerException e) {
                Module module = UringSupport.class.getModule();
                problem = module.isNativeAccessEnabled()
                        ? "the C library cannot be called: " + e
                        : "native access is denied; start the JVM with --enable-native-access="
                                + (module.isNamed() ? module.getName() : "ALL-UNNAMED");
            }
        }
        return new UringSupport(problem, Set.of());
    }
}
