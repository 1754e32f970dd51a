package dev.ringlet.tls.pem;

import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.NoSuchAlgorithmException;
import java.security.spec.InvalidKeySpecException;
import java.util.List;
import java.util.Map;
import javax.crypto.Cipher;
import javax.crypto.EncryptedPrivateKeyInfo;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.PBEKeySpec;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/**
 * Decrypts PKCS #8 keys. The parameters of PBES2 (RFC 8018, A.4) are read here, because the JDK's own reader lacks Triple
 * DES, which {@code openssl req} 3.0 writes by default, and AES-192.
 */
final class EncryptedKeys {
    private static final String PBES2 = "2a864886f70d01050d";
    private static final String PBKDF2 = "2a864886f70d01050c";
    private static final Map<String, String> HASHES = Map.of(
            "2a864886f70d0207", "SHA1",
            "2a864886f70d0208", "SHA224",
            "2a864886f70d0209", "SHA256",
            "2a864886f70d020a", "SHA384",
            "2a864886f70d020b", "SHA512");
    private static final Map<String, Scheme> CIPHERS = Map.of(
            "2a864886f70d0307", new Scheme("DESede", 192),
            "608648016503040102", new Scheme("AES", 128),
            "608648016503040116", new Scheme("AES", 192),
            "60864801650304012a", new Scheme("AES", 256));

    private record Scheme(String cipher, int keyBits) {}

    private EncryptedKeys() {}

    /**
     * Returns the key in PKCS #8 form.
     *
     * @throws NoSuchAlgorithmException if the encryption is of an unknown kind
     */
    static byte[] decrypt(byte[] encoded, char[] password) throws GeneralSecurityException, IOException {
        Der info = Der.parse(encoded);
        if (!info.part(0).algorithm().equals(PBES2)) {
            EncryptedPrivateKeyInfo older = new EncryptedPrivateKeyInfo(encoded);
            return older.getKeySpec(
                            SecretKeyFactory.getInstance(older.getAlgName()).generateSecret(new PBEKeySpec(password)))
                    .getEncoded();
        }
        Der derivation = info.part(0).part(1).part(0);
        Der encryption = info.part(0).part(1).part(1);
        Scheme scheme = known(derivation.algorithm().equals(PBKDF2) ? CIPHERS.get(encryption.algorithm()) : null);
        List<Der> settings = derivation.part(1).parts();
        String hash = settings.getLast().tag == Der.SEQUENCE
                ? known(HASHES.get(settings.getLast().algorithm()))
                : "SHA1";
        int iterations = new BigInteger(settings.get(1).content).intValueExact();
        byte[] secret = SecretKeyFactory.getInstance("PBKDF2WithHmac" + hash)
                .generateSecret(new PBEKeySpec(password, settings.get(0).content, iterations, scheme.keyBits()))
                .getEncoded();
        Cipher cipher = Cipher.getInstance(scheme.cipher() + "/CBC/PKCS5Padding");
        cipher.init(
                Cipher.DECRYPT_MODE,
                new SecretKeySpec(secret, scheme.cipher()),
                new IvParameterSpec(encryption.part(1).content));
        byte[] key = cipher.doFinal(info.part(1).content);
        // One wrong password in 256 gives valid padding.
        if (key[0] != Der.SEQUENCE || Der.parse(key).encoded().length != key.length) {
            throw new InvalidKeySpecException();
        }
        return key;
    }

    private static <T> T known(@Nullable T algorithm) throws NoSuchAlgorithmException {
        if (algorithm == null) {
            throw new NoSuchAlgorithmException();
        }
        return algorithm;
    }
}
