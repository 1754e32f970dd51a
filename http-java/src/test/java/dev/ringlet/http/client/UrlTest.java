package dev.ringlet.http.client;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.ringlet.http.ClientRequest;
import dev.ringlet.http.HttpClient;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Nothing here is sent. */
final class UrlTest {
    @ParameterizedTest
    @CsvSource(delimiterString = " -> ", textBlock = """
            ' HTTP://Shop.TEST '                  -> shop.test 80 shop.test /
            https://a.test:443?q#f                -> a.test 443 a.test /?q
            wss://a.test:/#a?b                    -> a.test 443 a.test /
            ws://my_service:08080//a/../b         -> my_service 8080 my_service:8080 //b
            http://a.test./x?a[]=1|2&b={^}%zz%2F  -> a.test. 80 a.test. /x?a[]=1|2&b={^}%zz%2F
            http://a.test/a b/é"?<😀>              -> a.test 80 a.test /a%20b/%C3%A9%22?%3C%F0%9F%98%80%3E
            http://bücher.test/@x                 -> xn--bcher-kva.test 80 xn--bcher-kva.test /@x
            http://b%C3%BCcher.test               -> xn--bcher-kva.test 80 xn--bcher-kva.test /
            http://[::1]                          -> ::1 80 [::1] /
            http://[fe80::1%251]:81/              -> fe80::1%1 81 [fe80::1]:81 /
            http://me@x:p@ss@a.test:81/?m=a@b     -> a.test 81 a.test:81 /?m=a@b
            """)
    void oddButLegalUrlsAreRead(String text, String expected) {
        Url url = Url.parse(text);
        assertEquals(expected, url.host() + " " + url.port() + " " + url.authority() + " " + url.target());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "a.test/secret",
                "ftp://a.test/?secret",
                "http://",
                "http:///secret",
                "http://me:secret@",
                "http://a.test:0",
                "http://a.test:65536",
                "http://me:secret/@a.test",
                "http://a b.test/",
                "http://a.test\\@b.test/",
                "http://a.test%0d%0aX/",
                "http://a.test%2Fb/",
                "http://[::1/",
                "http://[a.test]/",
                "http://a.test/\r\nX: secret",
                "http://a.test/\n",
                "http://a.test/#\0"
            })
    void aBadUrlIsRefusedWithoutQuotingSecrets(String text) {
        var refusal = assertThrows(IllegalArgumentException.class, () -> ClientRequest.get(text));
        assertFalse(refusal.getMessage().contains("secret"), refusal.getMessage());
    }

    @Test
    void aRequestsTextLeavesOutThePasswordAndTheQuery() {
        assertEquals(
                "GET https://a.test/p",
                ClientRequest.get("https://me:pw@a.test/p?key=1").toString());
    }

    @Test
    void badPartsAndSettingsAreRefusedAtOnce() {
        ClientRequest.Builder request = ClientRequest.builder("GET", "http://a.test/");
        for (Executable bad : List.<Executable>of(
                () -> ClientRequest.builder("GET / HTTP/1.1\r\n", "http://a.test/"),
                () -> ClientRequest.builder("CONNECT", "http://a.test/"),
                () -> request.header("A", "1\r\nB: 2"),
                () -> request.header("A\n", "1"),
                () -> request.header("Host", "a\r\nB: 2"),
                () -> request.header("Proxy-Authorization", "a\r\nB: 2"),
                () -> request.callTimeout(Duration.ZERO),
                () -> request.header("Upgrade", "echo").body("x").build(),
                () -> HttpClient.builder().maxConnections(0),
                () -> HttpClient.builder().proxyCredentials("a:b", "c"),
                () -> HttpClient.builder().idleTimeout(Duration.ofSeconds(-1)))) {
            assertThrows(IllegalArgumentException.class, bad);
        }
    }
}
