package dev.ringlet.tls;

import static dev.ringlet.testing.Authority.P256;
import static dev.ringlet.testing.Authority.RSA;
import static dev.ringlet.testing.Await.assertMentions;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Authority.Issued;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Host names, SNI, ALPN, and what a hook may set. */
class ProviderNamesTest extends OnBothProviders {
    private static Authority authority;
    private static Issued many;
    private static Issued commonNameOnly;
    private static Issued wildcard;
    private static Issued exactRsa;
    private static Issued exactEc;

    @BeforeAll
    static void issue(@TempDir Path directory) {
        authority = new Authority(directory, "ca");
        many = authority.issue(
                "common.test",
                P256,
                "DNS:localhost,DNS:db,DNS:my_db,DNS:*.shop.test,DNS:api-*.part.test,DNS:xn--bcher-kva.test,"
                        + "DNS:Upper.Test,DNS:*.under_score.test,DNS:127.0.0.9,IP:127.0.0.1,IP:::1");
        commonNameOnly = authority.issue("old_style.test", P256, "");
        wildcard = authority.issue("wildcard", P256, "DNS:*.tea.test");
        exactRsa = authority.issue("rsa", RSA, "DNS:green.tea.test");
        exactEc = authority.issue("ec", P256, "DNS:green.tea.test");
    }

    @ParameterizedTest
    @CsvSource({
        "localhost,localhost",
        "' LocalHost. ',localhost",
        "a.shop.test,a.shop.test",
        "A.Shop.Test.,a.shop.test",
        "api-7.part.test,api-7.part.test",
        "upper.test,upper.test",
        "bücher.test,xn--bcher-kva.test",
        "xn--bcher-kva.test,xn--bcher-kva.test",
        "tea_room.shop.test,",
        "-edge-.shop.test,",
        "a.under_score.test,",
        "my_db,",
        "127.0.0.1,",
        "::1,",
        "[0:0:0:0:0:0:0:1],",
        "[::1%lo],"
    })
    void aNamedHostIsAcceptedAndSentIfSniCanCarryIt(String host, String sent) {
        Conversation both = converse(client(authority), server(authority, many), host);
        assertEquals(
                sent == null ? List.of() : List.of(sent), both.served().server.serverNames());
    }

    @Test
    void onlyTheJdkSendsANameWithoutADot() {
        Conversation both = converse(client(authority), server(authority, many), "db");
        assertEquals(
                clientProvider == TlsProvider.JDK ? List.of("db") : List.of(),
                both.served().server.serverNames());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "other.test",
                "shop.test",
                "a.b.shop.test",
                "a_b.c.shop.test",
                "tea_room.other.test",
                "common.test",
                "web_7.part.test",
                "*.shop.test",
                ".shop.test",
                "a b.shop.test",
                "my_db2",
                "127.0.0.2",
                "127.0.0.9",
                "::2"
            })
    void anyOtherHostIsRefused(String host) {
        converse(client(authority), server(authority, many), host).assertClientRefused(host);
    }

    @Test
    void theCommonNameCountsWhereThereIsNoOther() {
        converse(client(authority), server(authority, commonNameOnly), "old_style.test")
                .served();
        converse(client(authority), server(authority, commonNameOnly), "new_style.test")
                .assertClientRefused();
    }

    @Test
    void aHookMayNameTheServerOfAnAddress() {
        var client = client(authority)
                .customizeParameters(parameters -> parameters.setServerNames(List.of(new SNIHostName("a.shop.test"))));
        Conversation both = converse(client, server(authority, many), "127.0.0.2");
        assertEquals(List.of("a.shop.test"), both.served().server.serverNames());
        client.customizeParameters(parameters -> parameters.setServerNames(List.of()));
        assertEquals(
                List.of(),
                converse(client, server(authority, many), "a.shop.test")
                        .served()
                        .server
                        .serverNames());
    }

    @Test
    void sniMatchersRefuseEveryOtherName() {
        var server = server(authority, many)
                .customizeParameters(
                        parameters -> parameters.setSNIMatchers(List.of(SNIHostName.createSNIMatcher("a\\..*"))));
        converse(client(authority), server, "a.shop.test").served();
        converse(client(authority), server, "b.shop.test").assertServerRefused("name");
        converse(config(TlsProvider.JDK, authority), server, "db").assertServerRefused("name");
    }

    @Test
    void sniChoosesTheCertificate() {
        TlsConfig server = exactRsa.addTo(many.addTo(wildcard.addTo(server(authority, commonNameOnly))))
                .build();
        TlsConfig client = client(authority).verifyHostName(false).build();
        Map.of(
                        "green.tea.test", "rsa",
                        "black.tea.test", "wildcard",
                        "UPPER.test", "common.test",
                        "a.b.tea.test", "old_style.test",
                        "127.0.0.1", "old_style.test")
                .forEach((host, shown) ->
                        assertEquals(shown, new Conversation(client, server, host).served().serverShown, host));
    }

    @Test
    void theFirstCertificateIsTheDefaultWhateverItsKey() {
        var client = client(authority).verifyHostName(false);
        assertEquals(
                "rsa",
                converse(client, many.addTo(server(authority, exactRsa)), "::1").served().serverShown);
    }

    @ParameterizedTest
    @CsvSource({
        "rsa,rsa_pss_rsae_sha256,TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256",
        "ec,ecdsa_secp256r1_sha256,TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256"
    })
    void aClientGetsTheKeyThatItCanUse(String shown, String scheme, String suite) {
        var client = config(TlsProvider.JDK, authority).protocols(protocol).customizeParameters(parameters -> {
            if (protocol.equals("TLSv1.2")) {
                parameters.setCipherSuites(new String[] {suite});
            } else {
                parameters.setSignatureSchemes(new String[] {scheme});
            }
        });
        // One client does not offer the authority's signature, so it trusts the certificates themselves.
        client.pemTrust(exactRsa.chain()).pemTrust(exactEc.chain());
        for (var server :
                List.of(exactRsa.addTo(server(authority, exactEc)), exactEc.addTo(server(authority, exactRsa)))) {
            assertEquals(shown, converse(client, server, "green.tea.test").served().serverShown);
        }
    }

    @Test
    void theServersPreferenceDecidesAlpn() {
        Conversation both = new Conversation(
                        client(authority).applicationProtocols("c", "b", "a"),
                        server(authority, many).applicationProtocols("a", "b"))
                .served();
        assertEquals(List.of("a", "a"), List.of(both.client.applicationProtocol(), both.server.applicationProtocol()));
    }

    @Test
    void alpnOnOneSideChoosesNothing() {
        assertNull(new Conversation(client(authority).applicationProtocols("a"), server(authority, many))
                .served()
                .client
                .applicationProtocol());
        assertNull(new Conversation(client(authority), server(authority, many).applicationProtocols("a"))
                .served()
                .server
                .applicationProtocol());
    }

    @Test
    void alpnWithNoSharedNameFails() {
        Conversation both = new Conversation(
                client(authority).applicationProtocols("a"),
                server(authority, many).applicationProtocols("b"));
        both.assertServerRefused();
        both.assertClientRefused("no_application_protocol", "NO_APPLICATION_PROTOCOL");
    }

    @Test
    void aHooksGroupsAreObeyed() {
        var server = server(authority, many).customizeParameters(groups("secp256r1"));
        new Conversation(client(authority).customizeParameters(groups("x25519", "secp256r1")), server).served();
        new Conversation(client(authority).customizeParameters(groups("x25519")), server).assertServerRefused();
    }

    @Test
    void aHookThatLeavesOnlySuitesOfOneVersionSwitchesTheOtherOff() {
        String[] suites = protocol.equals("TLSv1.2")
                ? new String[] {"TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256"}
                : new String[] {"TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"};
        var server = server(authority, many).customizeParameters(parameters -> parameters.setCipherSuites(suites));
        new Conversation(client(authority), server).served();
        String other = protocol.equals("TLSv1.2") ? "TLSv1.3" : "TLSv1.2";
        new Conversation(client(authority).protocols(other), server).assertServerRefused();
    }

    @Test
    void conscryptRefusesAHookThatItCannotHonour() {
        Map<String, Consumer<SSLParameters>> hooks = Map.of(
                "cipher suite", parameters -> parameters.setCipherSuites(new String[] {"TLS_AES_256_GCM_SHA384"}),
                "signature scheme",
                        parameters -> parameters.setSignatureSchemes(new String[] {"ecdsa_secp256r1_sha256"}),
                "named groups", groups("x448"));
        hooks.forEach((cause, hook) -> {
            var server = server(authority, many).customizeParameters(hook);
            if (serverProvider == TlsProvider.JDK) {
                new Conversation(config(TlsProvider.JDK, authority), server).served();
            } else {
                assertMentions(assertThrows(IllegalArgumentException.class, server::build), "Conscrypt", cause);
            }
        });
    }

    private static Consumer<SSLParameters> groups(String... names) {
        return parameters -> parameters.setNamedGroups(names);
    }

    private static Conversation converse(TlsConfig.Builder client, TlsConfig.Builder server, String host) {
        return new Conversation(client.build(), server.build(), host);
    }
}
