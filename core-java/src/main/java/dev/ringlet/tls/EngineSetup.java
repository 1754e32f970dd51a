package dev.ringlet.tls;

import dev.ringlet.tls.TlsConfig.ClientAuth;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Function;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/** Applies a config's settings to the provider's engine of one connection. Thread-safe. */
final class EngineSetup {
    private static final boolean SENDS_SNI =
            !System.getProperty("jsse.enableSNIExtension", "").equalsIgnoreCase("false");

    final Contexts contexts;
    final List<String> applicationProtocols;
    private final List<String> protocols;
    private final ClientAuth clientAuth;
    private final boolean verifyHostName;
    private final @Nullable Consumer<SSLParameters> hook;
    private final boolean hasExecutor;
    // Without a hook, every connection of a role gets the same.
    private final Map<JvmPolicy, ConscryptParameters> withoutHook = new ConcurrentHashMap<>();

    /** @param protocols empty for the default */
    EngineSetup(
            Contexts contexts,
            List<String> protocols,
            List<String> applicationProtocols,
            ClientAuth clientAuth,
            boolean verifyHostName,
            @Nullable Consumer<SSLParameters> hook,
            boolean hasExecutor) {
        this.contexts = contexts;
        this.protocols = protocols;
        this.applicationProtocols = applicationProtocols;
        this.clientAuth = clientAuth;
        this.verifyHostName = verifyHostName;
        this.hook = hook;
        this.hasExecutor = hasExecutor;
    }

    /**
     * Returns what puts the engine to work on a link. If it throws, the engine is closed.
     *
     * @param server whom a client expects; null for a server
     */
    Function<Link, Engine> prepare(SSLEngine engine, @Nullable HostName server) {
        try {
            return configure(engine, server);
        } catch (RuntimeException | Error e) {
            engine.closeOutbound();
            throw e;
        }
    }

    /** Throws {@link IllegalArgumentException} if the provider is Conscrypt, and could not do what is asked in this role. */
    void checkRole(boolean isClient) {
        if (!contexts.isConscrypt) {
            return;
        }
        if (JvmPolicy.of(isClient).propertyBeyondConscrypt() instanceof String property) {
            throw ConscryptParameters.beyondConscrypt("it has no setting for " + property);
        }
        SSLEngine trial = contexts.current().createSSLEngine();
        var _ = prepare(trial, isClient ? HostName.of("localhost") : null);
        trial.closeOutbound();
        if (!isClient) {
            DescriptorQueue.fillReserve();
        }
    }

    private Function<Link, Engine> configure(SSLEngine engine, @Nullable HostName server) {
        engine.setUseClientMode(server != null);
        JvmPolicy policy = contexts.isConscrypt ? JvmPolicy.of(server != null) : null;
        SSLParameters parameters =
                policy == null ? engine.getSSLParameters() : ConscryptParameters.defaults(engine, policy);
        if (!protocols.isEmpty()) {
            parameters.setProtocols(protocols.toArray(String[]::new));
        }
        parameters.setApplicationProtocols(applicationProtocols.toArray(String[]::new));
        PeerCheck check = server == null ? asServer(parameters, policy) : asClient(parameters, server, policy);
        if (policy == null) {
            engine.setSSLParameters(parameters);
            return link -> new Engine(engine, link, check);
        }
        ConscryptParameters allowed = hook == null
                ? withoutHook.computeIfAbsent(policy, _ -> ConscryptParameters.of(engine, parameters, policy))
                : ConscryptParameters.of(engine, parameters, policy);
        allowed.applyTo(parameters);
        ClearHandshake handshake = new ClearHandshake(parameters, allowed.signatureSchemes());
        parameters.setSNIMatchers(null);
        if (server != null) {
            Conscrypt.sendNoServerName(engine);
        }
        engine.setSSLParameters(parameters);
        // A user's context may serve an open config too. Conscrypt would resume its sessions, which the check then
        // refuses, and a client that has a certificate would never be asked for it.
        Conscrypt.useSessionTickets(
                engine, policy.usesTickets && !(contexts.isUsers && parameters.getNeedClientAuth()));
        return link -> new ConscryptEngine(engine, link, check, handshake, hasExecutor);
    }

    private void customize(SSLParameters parameters) {
        if (hook != null) {
            hook.accept(parameters);
        }
    }

    private PeerCheck asServer(SSLParameters parameters, @Nullable JvmPolicy policy) {
        if (clientAuth == ClientAuth.REQUIRED) {
            parameters.setNeedClientAuth(true);
        } else {
            parameters.setWantClientAuth(clientAuth == ClientAuth.OPTIONAL);
        }
        customize(parameters);
        return PeerCheck.ofClient(parameters, policy);
    }

    private PeerCheck asClient(SSLParameters parameters, HostName server, @Nullable JvmPolicy policy) {
        SNIHostName name = server.serverName();
        parameters.setServerNames(name != null && SENDS_SNI ? List.of(name) : List.of());
        parameters.setEndpointIdentificationAlgorithm(verifyHostName ? "HTTPS" : null);
        customize(parameters);
        PeerCheck check = PeerCheck.ofServer(server, parameters, policy);
        if (name == null && server.address() == null) {
            // The JDK's trust manager refuses such a name whatever the certificate says, so ours is the only check.
            parameters.setEndpointIdentificationAlgorithm(null);
        }
        return check;
    }
}
