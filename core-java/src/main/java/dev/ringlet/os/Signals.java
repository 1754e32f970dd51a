package dev.ringlet.os;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.InvocationTargetException;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;

/**
 * Shares each signal among its listeners, and restores the former handler when the last has gone. Thread-safe.
 *
 * <p>A signalfd would need the signal blocked in every thread of the JVM, so this goes through {@code sun.misc.Signal},
 * which the JDK keeps for the purpose. It does so by reflection, since the compiler's warning cannot be suppressed.
 */
final class Signals {
    private record Installed(Object formerHandler, List<Runnable> listeners) {}

    // The JVM gives these away when asked, but needs them to survive a truncated mapping and to suspend a thread.
    private static final Set<String> RESERVED = Set.of("BUS", "USR2");
    // A signal has one handler, whichever of its names installs it.
    private static final Map<String, String> ALIASES = Map.of("IOT", "ABRT", "CLD", "CHLD", "POLL", "IO");
    private static final Map<String, Installed> INSTALLED = new HashMap<>();

    private Signals() {}

    /** Returns the one name of a signal, in capitals and without {@code SIG}. */
    static String nameOf(String typed) {
        String given = typed.strip().toUpperCase(Locale.ROOT).replaceFirst("^SIG", "");
        return ALIASES.getOrDefault(given, given);
    }

    /** Takes a name from {@link #nameOf}, and returns the action that stops listening, which may run many times. */
    static synchronized Runnable listen(String name, Runnable listener) {
        if (RESERVED.contains(name)) {
            throw new IllegalArgumentException("cannot wait for SIG" + name + ": the JVM uses it");
        }
        Installed installed = INSTALLED.get(name);
        if (installed == null) {
            List<Runnable> listeners = new CopyOnWriteArrayList<>();
            installed = new Installed(install(name, null, () -> listeners.forEach(Runnable::run)), listeners);
            INSTALLED.put(name, installed);
        }
        installed.listeners.add(listener);
        Installed entry = installed;
        return () -> stop(name, entry, listener);
    }

    private static synchronized void stop(String name, Installed installed, Runnable listener) {
        if (installed.listeners.remove(listener) && installed.listeners.isEmpty()) {
            INSTALLED.remove(name);
            install(name, installed.formerHandler, () -> {});
        }
    }

    /** Installs {@code handler}, or if that is null one that runs {@code action}. Returns the former handler. */
    private static Object install(String name, @Nullable Object handler, Runnable action) {
        try {
            Class<?> signalClass = Class.forName("sun.misc.Signal");
            Class<?> handlerClass = Class.forName("sun.misc.SignalHandler");
            MethodHandle run = MethodHandles.publicLookup()
                    .findVirtual(Runnable.class, "run", MethodType.methodType(void.class))
                    .bindTo(action);
            Object next = handler != null
                    ? handler
                    : MethodHandleProxies.asInterfaceInstance(
                            handlerClass, MethodHandles.dropArguments(run, 0, signalClass));
            return signalClass
                    .getMethod("handle", signalClass, handlerClass)
                    .invoke(null, signalClass.getConstructor(String.class).newInstance(name), next);
        } catch (InvocationTargetException e) {
            throw new IllegalArgumentException("cannot wait for SIG" + name + ": " + e.getCause(), e);
        } catch (ReflectiveOperationException e) {
            throw new UnsupportedOperationException("waiting for a signal needs the module jdk.unsupported", e);
        }
    }
}
