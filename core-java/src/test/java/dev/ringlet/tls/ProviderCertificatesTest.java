package dev.ringlet.tls;

import static dev.ringlet.testing.Authority.LOCAL;
import static dev.ringlet.testing.Authority.P256;
import static dev.ringlet.testing.Authority.RSA;
import static dev.ringlet.testing.Await.assertMentions;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Authority.Issued;
import dev.ringlet.tls.TlsConfig.ClientAuth;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Keys, chains, client certificates and resumption. */
class ProviderCertificatesTest extends OnBothProviders {
    /** A resumed handshake is shorter than the padding in the chain of {@link #padded}. */
    private static final int PADDING_BYTES = 4000;

    private static final Map<String, Issued> KEYS = new HashMap<>();
    private static Authority authority;
    private static Authority stranger;
    private static Issued plain;
    private static Issued strange;
    private static Issued padded;
    private static Issued heavy;
    private static Issued overweight;
    private static Issued deep;

    @BeforeAll
    static void issue(@TempDir Path directory) {
        authority = new Authority(directory, "ca");
        stranger = new Authority(directory, "stranger");
        plain = authority.issue("plain");
        strange = stranger.issue("strange");
        padded = authority.below(1, PADDING_BYTES).issue("padded");
        heavy = authority.below(4, 5000).issue("heavy");
        overweight = authority.below(3, 12_000).issue("overweight");
        deep = authority.below(10, 0).issue("deep");
        String curve = "ec -pkeyopt ec_paramgen_curve:";
        Map.of("RSA", RSA, "P-256", P256, "P-384", curve + "P-384", "secp521r1", curve + "P-521")
                .forEach((name, key) -> KEYS.put(name, authority.issue(name, key, LOCAL)));
        Map.of("Ed25519", "ed25519", "Ed448", "ed448", "RSASSA-PSS", "rsa-pss", "secp256k1", curve + "secp256k1")
                .forEach((name, key) -> KEYS.put(name, authority.issue(name, key, LOCAL)));
    }

    @ParameterizedTest
    @ValueSource(strings = {"RSA", "P-256", "P-384"})
    void commonKeysWorkInBothRoles(String kind) {
        Conversation both = new Conversation(
                        KEYS.get(kind).addTo(client(authority)),
                        server(authority, KEYS.get(kind)).clientAuth(ClientAuth.REQUIRED))
                .served();
        assertEquals(List.of(kind, kind), List.of(both.serverShown, both.clientShown));
        for (TlsStream side : List.of(both.client, both.server)) {
            assertEquals(protocol, side.session().getProtocol());
            TlsProvider expected = side == both.client ? clientProvider : serverProvider;
            assertEquals(
                    expected == TlsProvider.CONSCRYPT,
                    side.session().getClass().getName().contains("conscrypt"));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"secp521r1", "Ed25519", "Ed448", "RSASSA-PSS"})
    void otherKeysWorkOnTheJdkAndConscryptRefusesThem(String kind) {
        TlsConfig.Builder client = KEYS.get(kind).addTo(client(authority));
        TlsConfig.Builder server = server(authority, KEYS.get(kind)).clientAuth(ClientAuth.REQUIRED);
        String type = kind.startsWith("Ed") ? "EdDSA" : kind;
        if (clientProvider == TlsProvider.JDK && serverProvider == TlsProvider.JDK) {
            assertEquals(kind, new Conversation(client, server).served().clientShown);
        } else if (serverProvider == TlsProvider.JDK) {
            assertMentions(assertThrows(IllegalArgumentException.class, client::build), "Conscrypt", type);
            new Conversation(client(authority), server).assertClientRefused();
        } else {
            assertMentions(
                    assertThrows(IllegalArgumentException.class, server::build),
                    type,
                    KEYS.get(kind).key());
        }
    }

    @Test
    void aKeyThatTlsCannotUseFailsTheBuild() {
        assertMentions(
                assertThrows(IllegalArgumentException.class, server(authority, KEYS.get("secp256k1"))::build), "curve");
    }

    @Test
    void longChainsPassInBothDirectionsAndAgainWhenResumed() throws IOException {
        assertTrue(Files.size(heavy.chain()) > 28_000);
        TlsConfig client =
                heavy.addTo(client(authority)).applicationProtocols("h2").build();
        TlsConfig server = server(authority, heavy)
                .clientAuth(ClientAuth.REQUIRED)
                .applicationProtocols("h2")
                .build();
        for (int round = 0; round < 2; round++) {
            Conversation both = new Conversation(client, server, "localhost").served();
            assertEquals("heavy", both.clientShown);
            assertEquals("h2", both.client.applicationProtocol());
        }
    }

    @Test
    void chainsBeyondTheJvmsLimitsAreRefused() {
        for (Issued chain : List.of(overweight, deep)) {
            new Conversation(client(authority), server(authority, chain)).assertClientRefused();
            new Conversation(
                            chain.addTo(client(authority)),
                            server(authority, plain).clientAuth(ClientAuth.OPTIONAL))
                    .assertServerRefused();
        }
    }

    @Test
    void aServerMayNameAllOfTheJvmsAuthorities() {
        TlsConfig.Builder server = heavy.addTo(TlsConfig.builder().provider(serverProvider))
                .clientAuth(ClientAuth.OPTIONAL)
                .handshakeTimeout(Duration.ofMinutes(1));
        assertNull(new Conversation(client(authority), server).served().clientShown);
    }

    @Test
    void anUntrustedServerIsRefused() {
        new Conversation(client(authority), server(authority, strange)).assertClientRefused("PKIX");
    }

    @ParameterizedTest
    @EnumSource
    void clientAuthDecidesWhoGetsIn(ClientAuth mode) {
        TlsConfig.Builder server = server(authority, plain).clientAuth(mode);
        assertEquals(
                mode == ClientAuth.NONE ? null : "plain",
                new Conversation(plain.addTo(client(authority)), server).served().clientShown);
        // A client keeps back a certificate that the server's authorities did not issue.
        for (TlsConfig.Builder anonymous : List.of(client(authority), strange.addTo(client(authority)))) {
            Conversation conversation = new Conversation(anonymous, server);
            if (mode == ClientAuth.REQUIRED) {
                conversation.assertServerRefused();
            } else {
                assertNull(conversation.served().clientShown);
            }
        }
    }

    @ParameterizedTest
    @EnumSource(names = {"OPTIONAL", "REQUIRED"})
    void aForgedClientCertificateIsRefused(ClientAuth mode, @TempDir Path directory) {
        Issued forged = new Authority(directory, "ca").issue("forged");
        new Conversation(
                        forged.addTo(client(authority)),
                        server(authority, plain).clientAuth(mode))
                .assertServerRefused("PKIX");
    }

    @Test
    void aClientShowsTheCertificateThatTheServerCanTrust() {
        TlsConfig.Builder client = plain.addTo(strange.addTo(client(authority)));
        TlsConfig.Builder server = server(authority, plain).clientAuth(ClientAuth.REQUIRED);
        assertEquals("plain", new Conversation(client, server).served().clientShown);
    }

    @Test
    void aResumedSessionKeepsWhatWasNegotiated() {
        TlsConfig client =
                plain.addTo(client(authority)).applicationProtocols("b").build();
        TlsConfig server =
                server(authority, padded).clientAuth(ClientAuth.REQUIRED).build();
        assertFalse(isResumed(new Conversation(client, server, "localhost")));
        TlsConfig copy = server.toBuilder().applicationProtocols("a", "b").build();
        Conversation second = new Conversation(client, copy, "localhost");
        assertTrue(isResumed(second));
        assertEquals(List.of("padded", "plain"), List.of(second.serverShown, second.clientShown));
        assertEquals(List.of("localhost"), second.server.serverNames());
        assertEquals("b", second.client.applicationProtocol());
    }

    @Test
    void noSessionCrossesFromAnOpenConfigToOneThatAsksForCertificates() {
        TlsConfig.Builder builder = server(authority, padded);
        TlsConfig open = builder.build();
        for (TlsConfig strict : List.of(
                builder.clientAuth(ClientAuth.REQUIRED).build(),
                open.toBuilder()
                        .customizeParameters(parameters -> parameters.setNeedClientAuth(true))
                        .build())) {
            TlsConfig anonymous = client(authority).build();
            new Conversation(anonymous, open, "localhost").served();
            new Conversation(anonymous, strict, "localhost").assertServerRefused();

            TlsConfig known = plain.addTo(client(authority)).build();
            new Conversation(known, open, "localhost").served();
            assertEquals("plain", new Conversation(known, strict, "localhost").served().clientShown);
        }
    }

    @Test
    void noSessionCrossesToAConfigThatTrustsOthers() {
        TlsConfig client = plain.addTo(client(authority)).build();
        TlsConfig server =
                server(authority, padded).clientAuth(ClientAuth.REQUIRED).build();
        new Conversation(client, server, "localhost").served();
        TlsConfig other =
                server(stranger, padded).clientAuth(ClientAuth.REQUIRED).build();
        new Conversation(client, other, "localhost").assertServerRefused();
    }

    @Test
    void noSessionCrossesToAClientThatChecksTheHost() {
        TlsConfig server = server(authority, padded).build();
        TlsConfig careless = client(authority).verifyHostName(false).build();
        new Conversation(careless, server, "other.test").served();
        new Conversation(careless.toBuilder().verifyHostName(true).build(), server, "other.test")
                .assertClientRefused("other.test");
    }

    private static boolean isResumed(Conversation conversation) {
        return conversation.served().serverHandshakeBytes < PADDING_BYTES;
    }
}
