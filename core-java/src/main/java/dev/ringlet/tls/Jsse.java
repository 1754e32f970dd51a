package dev.ringlet.tls;

import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import java.util.function.Supplier;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/** The JVM's own TLS: the JDK's, or another that the program has installed ahead of it, but never Conscrypt. */
final class Jsse {
    private static final String NAME = "SunJSSE";

    private Jsse() {}

    static SSLContext context(KeyManager[] keys, TrustManager[] trust) throws GeneralSecurityException {
        SSLContext first = SSLContext.getInstance("TLS");
        SSLContext context = Conscrypt.is(first.getProvider()) ? SSLContext.getInstance("TLS", NAME) : first;
        context.init(keys, trust, null);
        return context;
    }

    /** @param anchors null for the JVM's */
    static TrustManager[] trustManagers(@Nullable KeyStore anchors) throws GeneralSecurityException {
        TrustManagerFactory first = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        TrustManagerFactory factory =
                Conscrypt.is(first.getProvider()) ? TrustManagerFactory.getInstance("PKIX", NAME) : first;
        factory.init(anchors);
        return factory.getTrustManagers();
    }

    /** Returns one of the JDK's engines, with no keys and no trust, to learn its defaults from. */
    static SSLEngine sampleEngine(boolean isClient) {
        try {
            SSLContext context = SSLContext.getInstance("TLS", NAME);
            context.init(new KeyManager[0], new TrustManager[0], null);
            SSLEngine engine = context.createSSLEngine();
            engine.setUseClientMode(isClient);
            return engine;
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("cannot learn the JVM's TLS policy: " + e.getMessage(), e);
        }
    }

    /**
     * Whether the program has installed Conscrypt ahead of the JDK's providers. The JDK's TLS then takes its curves and key
     * pairs from Conscrypt, which throws for most, so no handshake can work.
     */
    static synchronized boolean isDisplaced() {
        Provider[] describers = Security.getProviders("AlgorithmParameters.EC");
        return describers != null && Conscrypt.is(describers[0]);
    }

    /** Runs a short use of the JDK's TLS. If that is displaced, the JDK's curves and key pairs go first meanwhile. */
    static synchronized <T> T ask(Supplier<T> question) {
        if (!isDisplaced()) {
            return question.get();
        }
        Provider curves = new Provider("RingletCurves", "1", "The JDK's curves") {
            private static final long serialVersionUID = 1;

            @Override
            public @Nullable Service getService(String type, String algorithm) {
                return type.equals("AlgorithmParameters") || type.equals("KeyPairGenerator")
                        ? Security.getProvider("SunEC").getService(type, algorithm)
                        : null;
            }
        };
        Security.insertProviderAt(curves, 1);
        try {
            return question.get();
        } finally {
            Security.removeProvider(curves.getName());
        }
    }
}
