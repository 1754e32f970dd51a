package dev.ringlet.tls;

import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import java.util.function.Supplier;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/** The JDK's own provider. It is asked for by name, since the program may have installed another ahead of it. */
final class Jsse {
    private static final String NAME = "SunJSSE";

    private Jsse() {}

    static SSLContext context(KeyManager[] keys, TrustManager[] trust) throws GeneralSecurityException {
        SSLContext context = SSLContext.getInstance("TLS", NAME);
        context.init(keys, trust, null);
        return context;
    }

    /** @param anchors null for the JVM's */
    static TrustManager trustManager(@Nullable KeyStore anchors) throws GeneralSecurityException {
        TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm(), NAME);
        factory.init(anchors);
        return factory.getTrustManagers()[0];
    }

    /**
     * Whether the program has installed Conscrypt ahead of the JDK's providers. The JDK's TLS then takes its curves and key
     * pairs from Conscrypt, which throws for most, so no handshake can work.
     */
    static boolean isDisplaced() {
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
