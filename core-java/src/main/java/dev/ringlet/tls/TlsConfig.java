package dev.ringlet.tls;

import java.nio.file.Path;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadFactory;
import java.util.function.Consumer;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/** The settings of TLS clients or servers. Immutable: any thread may use it, for any number of connections. */
public final class TlsConfig {
    /** Whether a server asks its clients for a certificate. */
    public enum ClientAuth {
        /** It does not ask. */
        NONE,
        /** It asks, and accepts a client that has none. */
        OPTIONAL,
        /** It refuses a client that has none. */
        REQUIRED
    }

    final EngineSetup setup;
    final Duration handshakeTimeout;
    final Duration closeTimeout;
    /** Null if the handshake runs on the thread that reads it. */
    final @Nullable Executor handshakeExecutor;

    private final Builder settings;

    private TlsConfig(Builder builder, Contexts contexts) {
        settings = new Builder(builder);
        handshakeTimeout = builder.handshakeTimeout;
        closeTimeout = builder.closeTimeout;
        handshakeExecutor = builder.handshakeExecutor == null && contexts.mayBlock
                ? task -> Builder.HANDSHAKE_THREADS.newThread(task).start()
                : builder.handshakeExecutor;
        setup = new EngineSetup(
                contexts,
                builder.protocols,
                builder.applicationProtocols,
                builder.clientAuth,
                builder.verifyHostName,
                builder.customizer,
                handshakeExecutor != null);
        setup.checkRole(true);
        if (builder.credentials == null || !builder.credentials.keys().isEmpty()) {
            setup.checkRole(false);
        }
    }

    /** Starts with no key and the JVM's trusted certificates, and leaves the context to Ringlet. */
    public static Builder builder() {
        return new Builder(Credentials.NONE);
    }

    /**
     * Starts from a context, which holds the keys and the trusted certificates.
     *
     * @throws IllegalStateException if the context is not initialised
     */
    public static Builder builder(SSLContext context) {
        return new Builder(context);
    }

    /** Starts from these settings. The result shares their sessions, unless it changes whom they would let in. */
    public Builder toBuilder() {
        return new Builder(settings);
    }

    /** Returns the ALPN names, the preferred one first. */
    public List<String> applicationProtocols() {
        return setup.applicationProtocols;
    }

    /** Collects settings, on one thread at a time. A bad value throws {@link IllegalArgumentException} at once. */
    public static final class Builder {
        private static final int MAX_ALPN_BYTES = 255;
        private static final ThreadFactory HANDSHAKE_THREADS =
                Thread.ofVirtual().name("ringlet-tls-handshake").factory();

        // The user's context, or those that the last build made from the credentials.
        private @Nullable Contexts contexts;
        private @Nullable Credentials credentials;
        private @Nullable TlsProvider provider;
        private final List<String> supportedProtocols;
        private List<String> protocols = List.of();
        private List<String> applicationProtocols = List.of();
        private ClientAuth clientAuth = ClientAuth.NONE;
        private boolean verifyHostName = true;
        private @Nullable Consumer<SSLParameters> customizer;
        private Duration handshakeTimeout = Duration.ofSeconds(10);
        private Duration closeTimeout = Duration.ofSeconds(3);
        private @Nullable Executor handshakeExecutor;

        private Builder(SSLContext context) {
            contexts = new Contexts(context);
            SSLEngine sample = context.createSSLEngine();
            supportedProtocols = List.of(sample.getSupportedProtocols());
            sample.closeOutbound();
        }

        private Builder(Credentials credentials) {
            this.credentials = credentials;
            supportedProtocols = List.of("TLSv1.3", "TLSv1.2");
        }

        private Builder(Builder other) {
            contexts = other.contexts;
            provider = other.provider;
            credentials = other.credentials;
            supportedProtocols = other.supportedProtocols;
            protocols = other.protocols;
            applicationProtocols = other.applicationProtocols;
            clientAuth = other.clientAuth;
            verifyHostName = other.verifyHostName;
            customizer = other.customizer;
            handshakeTimeout = other.handshakeTimeout;
            closeTimeout = other.closeTimeout;
            handshakeExecutor = other.handshakeExecutor;
        }

        /**
         * Shows the peer a certificate from this store, in which {@code password} opens every private key. A server
         * chooses among several by SNI. It replaces the keys given so far.
         *
         * @throws IllegalStateException if the builder started from a context
         */
        public Builder keys(KeyStore store, char[] password) {
            return use(credentials().withKeys(store, password));
        }

        /**
         * Shows the peer this chain, which starts with the key's own certificate. It replaces the keys given so far.
         *
         * @throws IllegalStateException if the builder started from a context
         */
        public Builder keys(PrivateKey key, List<? extends X509Certificate> chain) {
            return use(credentials().withKey(key, chain));
        }

        /**
         * Adds a certificate chain and its private key from PEM files, which may be one file. The chain starts with the
         * key's own certificate. A server that has several chooses by SNI, and otherwise shows the first.
         *
         * <p>{@link #build} reads the files. When they change, new connections use them within 10 seconds. If they then
         * cannot be used, that is logged and the last good pair stays.
         *
         * @throws IllegalStateException if the builder started from a context
         */
        public Builder pemKeys(Path chain, Path key) {
            return use(credentials().plusPemKeys(chain, key, null));
        }

        /** As {@link #pemKeys(Path, Path)}, for an encrypted PKCS #8 key. It keeps a copy of the password for renewals. */
        public Builder pemKeys(Path chain, Path key, char[] password) {
            return use(credentials().plusPemKeys(chain, key, password.clone()));
        }

        /**
         * Trusts the certificates of this PEM file besides any given so far, and not the JVM's. The file is read and
         * renewed as for {@link #pemKeys(Path, Path)}, and no session from before a change is resumed.
         *
         * @throws IllegalStateException if the builder started from a context
         */
        public Builder pemTrust(Path certificates) {
            return use(credentials().plusPemTrust(certificates));
        }

        /**
         * Chooses the provider. The default is the JDK's, unless the system property {@code ringlet.tlsProvider} is
         * {@code conscrypt}.
         *
         * @throws IllegalStateException if the builder started from a context
         */
        public Builder provider(TlsProvider choice) {
            Credentials own = credentials();
            if (provider == Objects.requireNonNull(choice, "choice")) {
                return this;
            }
            provider = choice;
            return use(own);
        }

        /**
         * Trusts the certificates of this store, and not the JVM's or any given so far.
         *
         * @throws IllegalStateException if the builder started from a context
         */
        public Builder trust(KeyStore store) {
            return use(credentials().withTrust(store));
        }

        private Credentials credentials() {
            if (credentials == null) {
                throw new IllegalStateException(
                        "the SSLContext has its own keys, trust and provider; start from builder()");
            }
            return credentials;
        }

        private Builder use(Credentials changed) {
            credentials = changed;
            return withNewSessions();
        }

        /** A session that was made under other rules must not be resumed, so the next build makes its own context. */
        private Builder withNewSessions() {
            contexts = credentials == null ? contexts : null;
            return this;
        }

        /** Allows only these versions, such as {@code TLSv1.3}. The default is the context's: TLS 1.3 and 1.2. */
        public Builder protocols(String... names) {
            if (names.length == 0) {
                throw new IllegalArgumentException("protocols must name at least one of " + supportedProtocols);
            }
            protocols = Stream.of(names).map(this::supportedProtocol).toList();
            return this;
        }

        /**
         * Offers or accepts these ALPN names, such as {@code http/1.1}, the preferred one first. If both sides have
         * names and share none, the handshake fails. The default is none.
         */
        public Builder applicationProtocols(String... names) {
            for (String name : names) {
                if (name.isEmpty() || name.length() > MAX_ALPN_BYTES) {
                    throw new IllegalArgumentException(
                            "an application protocol must have 1 to 255 characters, but is \"" + name + "\"");
                }
            }
            applicationProtocols = List.of(names);
            return this;
        }

        /** Sets whether a server asks for client certificates. The default is {@link ClientAuth#NONE}. */
        public Builder clientAuth(ClientAuth mode) {
            clientAuth = Objects.requireNonNull(mode, "mode");
            return withNewSessions();
        }

        /**
         * Sets whether a client checks that the server's certificate names the host, as it does by default. Without the
         * check, anyone who has a trusted certificate for any name can pose as the server.
         */
        public Builder verifyHostName(boolean verify) {
            verifyHostName = verify;
            return withNewSessions();
        }

        /** Limits the time of the opening handshake. The default is 10 seconds. */
        public Builder handshakeTimeout(Duration timeout) {
            handshakeTimeout = positive("handshakeTimeout", timeout);
            return this;
        }

        /** Limits how long closing waits for the transport to take the last records. The default is 3 seconds. */
        public Builder closeTimeout(Duration timeout) {
            closeTimeout = positive("closeTimeout", timeout);
            return this;
        }

        /**
         * Sets where key exchange, signing and the key and trust managers run. With a context of yours the default is a new
         * virtual thread, so that they may block. With Ringlet's own they run on the loop, unless they could block.
         */
        public Builder handshakeExecutor(Executor executor) {
            handshakeExecutor = Objects.requireNonNull(executor, "executor");
            return this;
        }

        /**
         * Sets a hook that may change each connection's parameters, such as its cipher suites, after the other settings
         * are applied. It must not block. For Conscrypt, {@link #build} tries it once for each role.
         */
        public Builder customizeParameters(Consumer<SSLParameters> hook) {
            customizer = Objects.requireNonNull(hook, "hook");
            return withNewSessions();
        }

        /**
         * Returns the settings so far. It may read files, so call it off a loop.
         *
         * @throws IllegalArgumentException if a PEM file cannot be used, or the provider cannot honour a key, a setting or
         *     the JVM's TLS policy
         * @throws IllegalStateException if Conscrypt is asked for and does not load
         */
        public TlsConfig build() {
            if (contexts == null) {
                contexts = credentials().load(provider == null ? TlsProvider.ofProperty() : provider);
            }
            return new TlsConfig(this, contexts);
        }

        private String supportedProtocol(String name) {
            return supportedProtocols.stream()
                    .filter(name.strip()::equalsIgnoreCase)
                    .findFirst()
                    .orElseThrow(() -> new IllegalArgumentException(
                            "a protocol must be one of " + supportedProtocols + ", but is \"" + name + "\""));
        }

        private static Duration positive(String name, Duration timeout) {
            if (!timeout.isPositive()) {
                throw new IllegalArgumentException(name + " must be positive, but is " + timeout);
            }
            return timeout;
        }
    }
}
