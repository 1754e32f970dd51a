package dev.ringlet.tls;

import java.lang.reflect.Method;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Provider;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Calls into the optional native provider, by reflection, so that it may be on the class path or the module path. */
final class Conscrypt {
    private static final String API = "org.conscrypt.Conscrypt";

    private record Setters(Method sessionTickets, Method hostName) {}

    // By the engine's class, since a user's context may come from another copy of the library.
    private static final ClassValue<Setters> SETTERS = new ClassValue<>() {
        @Override
        protected Setters computeValue(Class<?> engine) {
            try {
                Class<?> api = Class.forName(API, true, engine.getClassLoader());
                return new Setters(
                        api.getMethod("setUseSessionTickets", SSLEngine.class, boolean.class),
                        api.getMethod("setHostname", SSLEngine.class, String.class));
            } catch (ReflectiveOperationException e) {
                throw unsupported(e);
            }
        }
    };

    private static @Nullable Provider provider;

    private Conscrypt() {}

    /** Loads the native library at the first use. */
    static synchronized Provider provider() {
        if (provider == null) {
            try {
                provider =
                        (Provider) Class.forName(API).getMethod("newProvider").invoke(null);
            } catch (ClassNotFoundException e) {
                throw new IllegalStateException(
                        "Conscrypt was asked for, but org.conscrypt:conscrypt-openjdk-uber is not on the class path",
                        e);
            } catch (ReflectiveOperationException | LinkageError e) {
                throw new IllegalStateException("Conscrypt was asked for, but does not load on this platform", e);
            }
        }
        return provider;
    }

    static boolean is(Provider candidate) {
        return candidate.getClass().getName().startsWith("org.conscrypt.");
    }

    /** Returns the identity with its key in Conscrypt's own form, which it would otherwise parse at each handshake. */
    static Identity translate(Identity identity) {
        try {
            PrivateKey key = (PrivateKey)
                    KeyFactory.getInstance(identity.type(), provider()).translateKey(identity.key());
            return new Identity(key, identity.chain(), identity.origin());
        } catch (GeneralSecurityException e) {
            throw new IllegalArgumentException("cannot use " + identity + ": Conscrypt does not accept it", e);
        }
    }

    /** Conscrypt resumes no TLS 1.3 session without them. */
    static void useSessionTickets(SSLEngine engine, boolean use) {
        set(SETTERS.get(engine.getClass()).sessionTickets(), engine, use);
    }

    /** Leaves SNI to the parameters. Conscrypt would send the host, and throw for one that SNI cannot carry. */
    static void sendNoServerName(SSLEngine engine) {
        set(SETTERS.get(engine.getClass()).hostName(), engine, null);
    }

    /** Tells whether this is how making an engine fails when the process has no descriptors left for its pipe. */
    static boolean lacksDescriptors(RuntimeException failure) {
        return failure.getCause() instanceof SSLException cause
                && String.valueOf(cause.getMessage()).contains("Unable to create application data");
    }

    private static void set(Method setter, SSLEngine engine, @Nullable Object value) {
        try {
            setter.invoke(null, engine, value);
        } catch (ReflectiveOperationException e) {
            throw unsupported(e);
        }
    }

    private static IllegalStateException unsupported(ReflectiveOperationException cause) {
        return new IllegalStateException("this version of Conscrypt is not supported", cause);
    }
}
