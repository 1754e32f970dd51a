package dev.ringlet.tls;

import static dev.ringlet.testing.Authority.LOCAL;
import static dev.ringlet.testing.Authority.RSA;
import static dev.ringlet.testing.Await.get;
import static dev.ringlet.tls.Streams.assertFails;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.RingRuntime;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.net.TcpListener;
import dev.ringlet.net.TcpStream;
import dev.ringlet.net.UnixStream;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Authority.Issued;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Certificates;
import dev.ringlet.testing.RingTest;
import dev.ringlet.tls.TlsConfig.ClientAuth;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each provider against openssl and nginx. A test is skipped where its program is missing. */
@ParameterizedClass
@EnumSource(TlsProvider.class)
class ProviderPeersTest {
    private static final String ANY_STRENGTH = " -cipher ALL@SECLEVEL=0 ";

    @Parameter
    TlsProvider provider;

    private static RingRuntime runtime;
    private static OpenSsl openssl;
    private static Authority authority;
    private static Issued rsa;
    private static Issued heavy;
    private static Issued shop;

    @BeforeAll
    static void start(@TempDir Path directory) {
        authority = new Authority(directory, "ca");
        rsa = authority.issue("rsa", RSA, LOCAL);
        heavy = authority.below(4, 5000).issue("heavy");
        shop = authority.issue("shop", Authority.P256, "DNS:*.shop.test");
        runtime = RingRuntime.builder().loops(1).build();
        openssl = new OpenSsl(runtime.next(), directory);
    }

    @AfterAll
    static void stop() {
        if (runtime != null) {
            runtime.close();
        }
    }

    private TlsConfig.Builder config() {
        return OnBothProviders.config(provider, authority);
    }

    private static String showing(Issued issued) {
        return " -cert %s -cert_chain %1$s -key %s ".formatted(issued.chain(), issued.key());
    }

    private static String verifying() {
        return " -verify_return_error -CAfile " + authority.root() + " ";
    }

    @ParameterizedTest
    @ValueSource(strings = {"-tls1_2", "-tls1_3"})
    void shortAndLongChainsPassInBothRoles(String version) throws IOException {
        for (Issued own : List.of(rsa, heavy)) {
            TlsConfig config = own.addTo(config())
                    .clientAuth(ClientAuth.REQUIRED)
                    .applicationProtocols("h2")
                    .build();
            String options = version + " -alpn h2" + showing(own) + verifying();
            assertTrue(openssl.isServedAsClient(config, options));
            assertTrue(openssl.servesClient(config, options + "-Verify 9"));
            assertFalse(openssl.isServedAsClient(config, version));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"-tls1_2", "-tls1_3", "-tls1_2 -no_ticket"})
    void aSavedSessionDoesNotPassForACertificate(String options, @TempDir Path directory) throws IOException {
        var ownContext = Streams.patient(
                Certificates.context("server", Certificates.trusting("ca"), provider == TlsProvider.CONSCRYPT));
        for (TlsConfig.Builder builder : List.of(rsa.addTo(config()), ownContext)) {
            Path session = Files.createTempFile(directory, "session", null);
            TlsConfig open = builder.build();
            assertTrue(openssl.isServedAsClient(open, options + " -sess_out " + session, stream -> {
                // Conscrypt sends its tickets with the first data.
                get(stream.writeAllAsync(IoBuffer.copyOf("x"))).buffer().close();
                Await.that("the session is saved", () -> endsAPemBlock(session));
            }));
            assertTrue(openssl.isServedAsClient(open, options + " -sess_in " + session));
            TlsConfig strict = builder.clientAuth(ClientAuth.REQUIRED).build();
            assertFalse(openssl.isServedAsClient(strict, options + " -sess_in " + session));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"-tls1_2", "-tls1_3"})
    void aServerMaySendALongerChainThanItWouldTake(String version) throws IOException {
        Issued overweight = authority.below(3, 12_000).issue("overweight");
        assertTrue(openssl.isServedAsClient(overweight.addTo(config()).build(), version + verifying()));
    }

    private static boolean endsAPemBlock(Path file) {
        try {
            return Files.readString(file).contains("END SSL SESSION PARAMETERS-----");
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"-sigalgs RSA+SHA1", "-cipher kRSA"})
    void whatTheJvmDisablesByDefaultIsRefusedInBothRoles(String weakness) throws IOException {
        TlsConfig config = rsa.addTo(config()).build();
        String options = "-tls1_2" + ANY_STRENGTH + showing(rsa);
        assertTrue(openssl.isServedAsClient(config, options));
        assertFalse(openssl.isServedAsClient(config, options + weakness));
        assertTrue(openssl.servesClient(config, options));
        assertFalse(openssl.servesClient(config, options + weakness));
    }

    @Test
    void noClientCertificateIsProvedWithSha1() throws IOException {
        TlsConfig config = rsa.addTo(config()).clientAuth(ClientAuth.REQUIRED).build();
        String options = "-tls1_2" + ANY_STRENGTH + showing(rsa) + "-client_sigalgs RSA+";
        assertTrue(openssl.isServedAsClient(config, options + "SHA256"));
        assertFalse(openssl.isServedAsClient(config, options + "SHA1"));
        assertTrue(openssl.servesClient(config, options + "SHA256 -Verify 9"));
        assertFalse(openssl.servesClient(config, options + "SHA1 -Verify 9"));
    }

    @Test
    void onlyConscryptTakesAServerNameWithAnUnderscoreAndNeitherAMalformedOne() throws IOException {
        TlsConfig config = shop.addTo(rsa.addTo(config())).build();
        assertEquals(
                provider == TlsProvider.CONSCRYPT,
                openssl.isServedAsClient(
                        config,
                        "-servername tea_room.shop.test",
                        stream -> assertEquals(
                                "CN=shop", stream.session().getLocalPrincipal().getName())));
        assertFalse(openssl.isServedAsClient(config, "-servername a<b>.shop.test"));
    }

    @Test
    void aClientsRenegotiationEndsAnHttp2Connection() throws IOException {
        try (TcpListener listener = get(TcpListener.bindAsync(openssl.loop(), RingTest.ANY_PORT))) {
            Process client = Authority.start(
                    openssl.directory(),
                    "openssl s_client -tls1_2 -alpn h2 -connect 127.0.0.1:"
                            + listener.localAddress().getPort());
            TlsConfig config = rsa.addTo(config()).applicationProtocols("h2").build();
            TcpStream accepted = get(listener.acceptAsync());
            assertRenegotiationFails(get(TlsStream.acceptAsync(accepted, config)), client, "R");
        }
    }

    @Test
    void aServersRenegotiationEndsAnHttp2Connection() throws IOException {
        Process server = openssl.startServer("-tls1_2 -alpn h2" + showing(rsa));
        TlsStream stream =
                get(openssl.connect(server, config().applicationProtocols("h2").build()));
        assertRenegotiationFails(stream, server, "r");
    }

    private static void assertRenegotiationFails(TlsStream stream, Process peer, String command) throws IOException {
        try (stream) {
            OpenSsl.type(peer, "abc");
            assertEquals("abc\n", Streams.receive(stream, 4));
            OpenSsl.type(peer, command);
            assertFails(SSLException.class, "HTTP/2 forbids", stream.receiveAsync());
            assertFalse(stream.isOpen());
        } finally {
            OpenSsl.end(peer);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"TLSv1.2", "TLSv1.3"})
    void nginxSeesTheNameTheCertificateAndAResumedSession(String protocol, @TempDir Path directory) throws IOException {
        Path socket = directory.resolve("socket");
        Files.writeString(
                directory.resolve("nginx.conf"), """
                daemon off; master_process off; pid pid; events {}
                http {
                  access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
                  uwsgi_temp_path t; scgi_temp_path t;
                  ssl_protocols TLSv1.2 TLSv1.3; ssl_verify_client on; ssl_client_certificate %s;
                  server {
                    listen unix:%s ssl; ssl_certificate %s; ssl_certificate_key %s;
                    return 200 "[$ssl_protocol $ssl_server_name $ssl_client_s_dn $ssl_session_reused]";
                  }
                }
                """.formatted(authority.root(), socket, shop.chain(), shop.key()));
        String program = Files.isExecutable(Path.of("/usr/sbin/nginx")) ? "/usr/sbin/nginx" : "nginx";
        Process nginx = Authority.start(directory, program + " -e stderr -c nginx.conf -p " + directory + "/");
        try {
            Await.that("nginx has started", () -> Files.exists(directory.resolve("pid")) || !nginx.isAlive());
            TlsConfig config = rsa.addTo(config()).protocols(protocol).build();
            assertEquals(protocol + " a.shop.test CN=rsa .", fetch(socket, config, "a.shop.test"));
            assertEquals(protocol + " a.shop.test CN=rsa r", fetch(socket, config, "a.shop.test"));
            assertEquals(protocol + "  CN=rsa .", fetch(socket, config, "tea_room.shop.test"));
        } finally {
            OpenSsl.end(nginx);
        }
    }

    private static String fetch(Path socket, TlsConfig config, String host) throws IOException {
        UnixStream transport = get(UnixStream.connectAsync(openssl.loop(), UnixDomainSocketAddress.of(socket)));
        try (TlsStream stream = get(TlsStream.connectAsync(transport, config, host))) {
            Streams.send(stream, "GET / HTTP/1.0\r\n\r\n");
            String response = new String(Streams.receiveAll(stream), StandardCharsets.UTF_8);
            return response.replaceFirst("(?s).*\\[(.*)]", "$1");
        }
    }
}
