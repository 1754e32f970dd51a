package dev.ringlet.tls;

import dev.ringlet.tls.pem.PemFile;
import java.security.AlgorithmParameters;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.RSAKey;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.ECParameterSpec;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A private key and its certificate chain. Immutable.
 *
 * @param origin where it came from, for errors
 */
record Identity(PrivateKey key, List<X509Certificate> chain, String origin) {
    private static final int MIN_RSA_BITS = 1024;
    private static final List<String> CURVES = List.of("secp256r1", "secp384r1", "secp521r1");
    private static final Set<String> JDK_KINDS =
            Set.of("RSA", "RSASSA-PSS", "EdDSA", "DSA", "secp256r1", "secp384r1", "secp521r1");
    // Conscrypt neither asks a key manager for other kinds, nor accepts their signatures from a peer.
    private static final Set<String> CONSCRYPT_KINDS = Set.of("RSA", "secp256r1", "secp384r1");
    private static final PSSParameterSpec ANY_PSS =
            new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1);

    static Identity of(PemFile chainFile, PemFile keyFile, char @Nullable [] password) {
        List<X509Certificate> chain = chainFile.certificates();
        PrivateKey key = keyFile.privateKey(chain.getFirst().getPublicKey(), password);
        if (key == null) {
            throw mismatch("the key in " + keyFile, chainFile);
        }
        Identity identity = new Identity(key, chain, "the key in " + keyFile);
        identity.checkPair(chainFile);
        Instant end = chain.getFirst().getNotAfter().toInstant();
        if (end.isBefore(Instant.now())) {
            Contexts.log(System.Logger.Level.WARNING, "The certificate in " + chainFile + " expired at " + end);
        }
        return identity;
    }

    PublicKey publicKey() {
        return chain.getFirst().getPublicKey();
    }

    /** The name by which a provider asks for it. */
    String type() {
        return publicKey().getAlgorithm();
    }

    /** A key in a device has no encoding, and may take long to sign. */
    boolean isInMemory() {
        return key.getFormat() != null;
    }

    boolean suitsTls() {
        return JDK_KINDS.contains(kind());
    }

    /** Throws unless the key belongs to the first certificate. */
    void checkPair(Object chainOrigin) {
        if (suitsTls() && isInMemory() && !signsForCertificate()) {
            throw mismatch(origin, chainOrigin);
        }
    }

    /** Throws unless the provider can use the key in both roles. */
    Identity checkedFor(TlsProvider provider) {
        String problem = null;
        if (!suitsTls()) {
            problem = "TLS cannot sign with a key of type " + kind();
        } else if (publicKey() instanceof RSAKey rsa && rsa.getModulus().bitLength() < MIN_RSA_BITS) {
            problem = "an RSA key needs at least " + MIN_RSA_BITS + " bits";
        } else if (provider == TlsProvider.CONSCRYPT) {
            problem = conscryptProblem();
        }
        if (problem != null) {
            throw new IllegalArgumentException("cannot use " + origin + ": " + problem);
        }
        return this;
    }

    private @Nullable String conscryptProblem() {
        if (!CONSCRYPT_KINDS.contains(kind())) {
            return "Conscrypt takes RSA, P-256 and P-384 keys, but not " + kind() + "; use the JDK's provider";
        }
        return isInMemory()
                ? DisabledAlgorithms.objectionTo(publicKey())
                : "Conscrypt takes no key that stays in a device; use the JDK's provider";
    }

    /** The type or, for an EC key, the curve. */
    private String kind() {
        if (!(publicKey() instanceof ECPublicKey ec)) {
            return type();
        }
        return CURVES.stream()
                .filter(name -> curve(name).getCurve().equals(ec.getParams().getCurve()))
                .findFirst()
                .orElse("EC on a curve other than P-256, P-384 and P-521");
    }

    private static ECParameterSpec curve(String name) {
        try {
            AlgorithmParameters parameters = AlgorithmParameters.getInstance("EC");
            parameters.init(new ECGenParameterSpec(name));
            return parameters.getParameterSpec(ECParameterSpec.class);
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("this JVM lacks the curve " + name, e);
        }
    }

    private boolean signsForCertificate() {
        try {
            Signature signature = Signature.getInstance(
                    switch (type()) {
                        case "RSA" -> "SHA256withRSA";
                        case "EC" -> "SHA256withECDSA";
                        case "DSA" -> "SHA256withDSA";
                        default -> type();
                    });
            if (type().equals("RSASSA-PSS")) {
                signature.setParameter(Objects.requireNonNullElse(publicKey().getParams(), ANY_PSS));
            }
            signature.initSign(key);
            byte[] signed = signature.sign();
            signature.initVerify(publicKey());
            return signature.verify(signed);
        } catch (GeneralSecurityException | RuntimeException e) {
            return false;
        }
    }

    private static IllegalArgumentException mismatch(String key, Object chain) {
        return new IllegalArgumentException(key + " does not match the first certificate of " + chain);
    }

    /** Leaves out the key. */
    @Override
    public String toString() {
        return origin;
    }
}
