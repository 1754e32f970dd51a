package dev.ringlet.tls;

import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import org.jspecify.annotations.Nullable;

/**
 * The keys and trusted certificates from which Ringlet makes contexts of its own. Immutable.
 *
 * @param trust empty for the JVM's default
 */
record Credentials(List<Source<Identity>> keys, List<Source<List<X509Certificate>>> trust) {
    static final Credentials NONE = new Credentials(List.of(), List.of());

    Credentials withKeys(KeyStore store, char[] password) {
        List<Identity> found = new ArrayList<>();
        try {
            for (String alias : Collections.list(store.aliases())) {
                if (store.isKeyEntry(alias)
                        && store.getKey(alias, password) instanceof PrivateKey key
                        && store.getCertificateChain(alias) instanceof Certificate[] chain) {
                    List<X509Certificate> certificates =
                            Stream.of(chain).map(X509Certificate.class::cast).toList();
                    found.add(new Identity(key, certificates, "the key \"" + alias + "\""));
                }
            }
        } catch (GeneralSecurityException e) {
            throw new IllegalArgumentException("cannot read the keys: " + e.getMessage(), e);
        }
        if (found.isEmpty()) {
            throw new IllegalArgumentException("the key store holds no private key");
        }
        // A store may hold keys for other purposes too.
        List<Identity> suitable = found.stream().filter(Identity::suitsTls).toList();
        return withIdentities(suitable.isEmpty() ? found : suitable);
    }

    Credentials withKey(PrivateKey key, List<? extends X509Certificate> chain) {
        if (chain.isEmpty()) {
            throw new IllegalArgumentException("the certificate chain is empty");
        }
        return withIdentities(List.of(new Identity(key, List.copyOf(chain), "the key")));
    }

    private Credentials withIdentities(List<Identity> identities) {
        identities.forEach(identity -> identity.checkPair("its chain"));
        return new Credentials(identities.stream().map(Source::of).toList(), trust);
    }

    Credentials plusPemKeys(Path chain, Path key, char @Nullable [] password) {
        Source<Identity> added =
                new Source<>(List.of(chain, key), files -> Identity.of(files.get(0), files.get(1), password));
        return new Credentials(Stream.concat(keys.stream(), Stream.of(added)).toList(), trust);
    }

    Credentials withTrust(KeyStore store) {
        List<X509Certificate> anchors = new ArrayList<>();
        try {
            for (String alias : Collections.list(store.aliases())) {
                if (store.getCertificate(alias) instanceof X509Certificate certificate) {
                    anchors.add(certificate);
                }
            }
        } catch (GeneralSecurityException e) {
            throw new IllegalArgumentException("cannot read the trusted certificates: " + e.getMessage(), e);
        }
        if (anchors.isEmpty()) {
            throw new IllegalArgumentException("the trust store holds no certificate");
        }
        return new Credentials(keys, List.of(Source.of(anchors)));
    }

    Credentials plusPemTrust(Path file) {
        Source<List<X509Certificate>> added =
                new Source<>(List.of(file), files -> files.getFirst().certificates());
        return new Credentials(
                keys, Stream.concat(trust.stream(), Stream.of(added)).toList());
    }

    /** Reads the files. Throws {@link IllegalArgumentException} if one, or a key, cannot be used. */
    Contexts load(TlsProvider provider) {
        if (provider == TlsProvider.JDK && Jsse.isDisplaced()) {
            throw new IllegalStateException("the JDK's TLS cannot work while Conscrypt is installed ahead of its"
                    + " providers; install Conscrypt with Security.addProvider, or choose it for this config");
        }
        List<Renewable<Identity>> identities = keys.stream()
                .map(source -> new Renewable<>(source.andThen(identity -> prepare(identity, provider))))
                .toList();
        List<Renewable<List<X509Certificate>>> anchors =
                trust.stream().map(Renewable::new).toList();
        boolean mayBlock = identities.stream().anyMatch(key -> !key.value().isInMemory())
                || Boolean.getBoolean("com.sun.net.ssl.checkRevocation")
                || Boolean.getBoolean("com.sun.security.enableAIAcaIssuers")
                || Boolean.getBoolean("jdk.tls.server.enableStatusRequestExtension");
        return new Contexts(
                Stream.<Renewable<?>>concat(identities.stream(), anchors.stream())
                        .toList(),
                () -> newContext(
                        provider,
                        identities.stream().map(Renewable::value).toList(),
                        anchors.stream().flatMap(some -> some.value().stream()).toList()),
                mayBlock);
    }

    private static Identity prepare(Identity identity, TlsProvider provider) {
        Identity checked = identity.checkedFor(provider);
        return provider == TlsProvider.CONSCRYPT ? Conscrypt.translate(checked) : checked;
    }

    private static SSLContext newContext(
            TlsProvider provider, List<Identity> identities, List<X509Certificate> anchors) {
        try {
            KeyManager[] keys = {new KeyChooser(identities)};
            TrustManager[] trust = Jsse.trustManagers(anchors.isEmpty() ? null : storeOf(anchors));
            if (provider == TlsProvider.JDK) {
                return Jsse.context(keys, trust);
            }
            SSLContext context = SSLContext.getInstance("TLS", Conscrypt.provider());
            context.init(keys, Stream.of(trust).map(ConscryptTrust::around).toArray(TrustManager[]::new), null);
            return context;
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException("cannot make a TLS context: " + e.getMessage(), e);
        }
    }

    private static KeyStore storeOf(List<X509Certificate> anchors) throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        for (X509Certificate anchor : anchors) {
            store.setCertificateEntry(Integer.toString(store.size()), anchor);
        }
        return store;
    }
}
