package dev.ringlet.tls;

import java.util.Locale;

/** What does the handshakes and the encryption. */
public enum TlsProvider {
    /** The JDK's own. */
    JDK,
    /** Conscrypt, which needs {@code org.conscrypt:conscrypt-openjdk-uber} on the class path. */
    CONSCRYPT;

    private static final String PROPERTY = "ringlet.tlsProvider";

    static TlsProvider ofProperty() {
        String text = System.getProperty(PROPERTY, "");
        return switch (text.strip().toLowerCase(Locale.ROOT)) {
            // A program that has made Conscrypt the whole JVM's provider has asked for it, and left no other.
            case "", "auto" -> Jsse.isDisplaced() ? CONSCRYPT : JDK;
            case "jdk" -> JDK;
            case "conscrypt" -> CONSCRYPT;
            default ->
                throw new IllegalArgumentException(
                        PROPERTY + " must be auto, jdk or conscrypt, but is \"" + text + "\"");
        };
    }
}
