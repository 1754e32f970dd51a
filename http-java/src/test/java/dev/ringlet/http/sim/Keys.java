package dev.ringlet.http.sim;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.ringlet.tls.TlsConfig;
import dev.ringlet.tls.TlsProvider;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.Signature;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.EnumMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;

/**
 * TLS settings whose handshakes are cheap, and have the same size in every process. So the key is a small RSA key, whose
 * signatures have one length, and the certificate is made here, since keytool's serial numbers vary in length.
 */
final class Keys {
    private static final int SEQUENCE = 0x30;
    private static final int BIT_STRING = 0x03;
    private static final int UTC_TIME = 0x17;
    private static final byte[] SERIAL = HexFormat.of().parseHex("020101");
    private static final byte[] SHA256_WITH_RSA = HexFormat.of().parseHex("300d06092a864886f70d01010b0500");
    // CN=a
    private static final byte[] NAME = HexFormat.of().parseHex("300c310a300806035504030c0161");

    private static final Map<TlsProvider, TlsConfig> SERVERS = new EnumMap<>(TlsProvider.class);
    private static final KeyStore TRUST;

    static {
        try {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("RSA");
            generator.initialize(1024);
            KeyPair pair = generator.generateKeyPair();
            X509Certificate certificate = selfSigned(pair);
            TRUST = KeyStore.getInstance("JKS");
            TRUST.load(null, null);
            TRUST.setCertificateEntry("a", certificate);
            for (TlsProvider provider : TlsProvider.values()) {
                TlsConfig.Builder server = TlsConfig.builder().provider(provider);
                SERVERS.put(
                        provider,
                        server.keys(pair.getPrivate(), List.of(certificate)).build());
            }
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException(e);
        }
    }

    private Keys() {}

    static TlsConfig.Builder server(TlsProvider provider) {
        return SERVERS.get(provider).toBuilder();
    }

    /** It has no sessions yet, so that no run depends on an earlier one. */
    static TlsConfig.Builder client(TlsProvider provider) {
        return TlsConfig.builder().provider(provider).trust(TRUST).verifyHostName(false);
    }

    private static X509Certificate selfSigned(KeyPair pair) throws GeneralSecurityException {
        byte[] validity = der(
                SEQUENCE,
                der(UTC_TIME, "200101000000Z".getBytes(US_ASCII)),
                der(UTC_TIME, "491231000000Z".getBytes(US_ASCII)));
        byte[] content = der(
                SEQUENCE,
                SERIAL,
                SHA256_WITH_RSA,
                NAME,
                validity,
                NAME,
                pair.getPublic().getEncoded());
        Signature signer = Signature.getInstance("SHA256withRSA");
        signer.initSign(pair.getPrivate());
        signer.update(content);
        byte[] whole = der(SEQUENCE, content, SHA256_WITH_RSA, der(BIT_STRING, new byte[1], signer.sign()));
        return (X509Certificate)
                CertificateFactory.getInstance("X.509").generateCertificate(new ByteArrayInputStream(whole));
    }

    private static byte[] der(int tag, byte[]... parts) {
        ByteArrayOutputStream content = new ByteArrayOutputStream();
        List.of(parts).forEach(content::writeBytes);
        int size = content.size();
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        out.write(tag);
        if (size > 255) {
            out.write(0x82);
            out.write(size >> 8);
        } else if (size > 127) {
            out.write(0x81);
        }
        out.write(size);
        out.writeBytes(content.toByteArray());
        return out.toByteArray();
    }
}
