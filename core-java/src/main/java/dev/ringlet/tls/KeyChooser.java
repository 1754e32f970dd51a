package dev.ringlet.tls;

import java.net.Socket;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedKeyManager;
import org.jspecify.annotations.Nullable;

/**
 * The key manager of Ringlet's own contexts. A server shows a certificate for the name that SNI asks for, an exact one
 * before a wildcard, and otherwise the first. Among certificates for the same name, the client's abilities decide.
 * Immutable.
 */
final class KeyChooser extends X509ExtendedKeyManager {
    private final Map<String, Identity> byAlias = new LinkedHashMap<>();
    private final Map<String, List<String>> aliasesByName = new HashMap<>();
    private final List<String> defaultAliases = new ArrayList<>();

    KeyChooser(List<Identity> identities) {
        Set<String> defaultNames = identities.isEmpty() ? Set.of() : namesOf(identities.getFirst());
        for (Identity identity : identities) {
            String alias = Integer.toString(byAlias.size());
            byAlias.put(alias, identity);
            Set<String> names = namesOf(identity);
            names.forEach(name ->
                    aliasesByName.computeIfAbsent(name, _ -> new ArrayList<>()).add(alias));
            if (names.equals(defaultNames)) {
                defaultAliases.add(alias);
            }
        }
    }

    private static Set<String> namesOf(Identity identity) {
        return Set.copyOf(HostName.namesOf(identity.chain().getFirst()));
    }

    @Override
    public @Nullable String chooseEngineServerAlias(String keyType, Principal @Nullable [] issuers, SSLEngine engine) {
        // Conscrypt asks for every key type and takes the last answer, whatever the client can use.
        if (ClearHandshake.current() instanceof ClearHandshake handshake) {
            return first(aliasesFor(handshake.serverNames()), handshake::clientCanUse);
        }
        return first(
                aliasesFor(Engine.serverNamesOf(engine.getHandshakeSession())),
                identity -> identity.type().equals(keyType));
    }

    @Override
    public @Nullable String chooseEngineClientAlias(
            String[] keyTypes, Principal @Nullable [] issuers, SSLEngine engine) {
        return chooseClientAlias(keyTypes, issuers, null);
    }

    private List<String> aliasesFor(List<String> serverNames) {
        if (serverNames.isEmpty()) {
            return defaultAliases;
        }
        String name = serverNames.getFirst().toLowerCase(Locale.ROOT);
        int dot = name.indexOf('.');
        return aliasesByName.getOrDefault(
                name, dot < 0 ? defaultAliases : aliasesByName.getOrDefault("*" + name.substring(dot), defaultAliases));
    }

    private @Nullable String first(Iterable<String> aliases, Predicate<Identity> fits) {
        for (String alias : aliases) {
            if (byAlias.get(alias) instanceof Identity identity && fits.test(identity)) {
                return alias;
            }
        }
        return null;
    }

    private static boolean isIssuedBy(Identity identity, Principal @Nullable [] issuers) {
        return issuers == null
                || issuers.length == 0
                || identity.chain().stream()
                        .map(X509Certificate::getIssuerX500Principal)
                        .anyMatch(Arrays.asList(issuers)::contains);
    }

    @Override
    public @Nullable String chooseClientAlias(
            String[] keyTypes, Principal @Nullable [] issuers, @Nullable Socket socket) {
        return first(
                byAlias.keySet(),
                identity -> Arrays.asList(keyTypes).contains(identity.type()) && isIssuedBy(identity, issuers));
    }

    @Override
    public @Nullable String chooseServerAlias(String keyType, Principal @Nullable [] issuers, @Nullable Socket socket) {
        return chooseClientAlias(new String[] {keyType}, issuers, socket);
    }

    @Override
    public String @Nullable [] getClientAliases(String keyType, Principal @Nullable [] issuers) {
        return getServerAliases(keyType, issuers);
    }

    @Override
    public String @Nullable [] getServerAliases(String keyType, Principal @Nullable [] issuers) {
        return chooseServerAlias(keyType, issuers, null) instanceof String alias ? new String[] {alias} : null;
    }

    @Override
    public @Nullable PrivateKey getPrivateKey(String alias) {
        return byAlias.get(alias) instanceof Identity identity ? identity.key() : null;
    }

    @Override
    public X509Certificate @Nullable [] getCertificateChain(String alias) {
        return byAlias.get(alias) instanceof Identity identity
                ? identity.chain().toArray(X509Certificate[]::new)
                : null;
    }
}
