package dev.ringlet.tls;

import static dev.ringlet.testing.Await.get;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ringlet.io.MemoryPipe;
import dev.ringlet.testing.Authority;
import dev.ringlet.testing.Authority.Issued;
import dev.ringlet.testing.Await;
import dev.ringlet.testing.Logs;
import dev.ringlet.tls.TlsConfig.ClientAuth;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Files that change under a config. Each test watches both providers at once, since it waits for the same seconds. */
class PemRenewalTest {
    @TempDir
    Path directory;

    private final Logs logs = new Logs();
    private Authority authority;
    private Issued first;
    private Issued second;
    private Issued live;

    @BeforeEach
    void issue() {
        authority = new Authority(directory, "ca");
        first = authority.issue("first");
        second = authority.issue("second");
        live = new Issued(directory.resolve("tls.crt"), directory.resolve("tls.key"));
    }

    @AfterEach
    void closeLogs() {
        logs.close();
    }

    private List<TlsConfig> servers() {
        return List.of(TlsProvider.values()).stream()
                .map(provider ->
                        live.addTo(OnBothProviders.config(provider, authority)).build())
                .toList();
    }

    private String shownBy(TlsConfig server) {
        return new Conversation(
                        OnBothProviders.config(TlsProvider.JDK, authority).build(), server, "localhost")
                .served()
                .serverShown;
    }

    private static void copy(Path from, Path to) throws IOException {
        Files.write(to, Files.readAllBytes(from));
    }

    private void install(Issued issued) throws IOException {
        copy(issued.chain(), live.chain());
        copy(issued.key(), live.key());
    }

    /** Lays a secret out as Kubernetes does: the names are links through a link to a folder, and that one is swapped. */
    private void project(Issued issued) throws IOException {
        Path version = Files.createTempDirectory(directory, "..version");
        copy(issued.chain(), version.resolve("tls.crt"));
        copy(issued.key(), version.resolve("tls.key"));
        Path link = Files.createSymbolicLink(directory.resolve("..next"), version.getFileName());
        Files.move(link, directory.resolve("..data"), ATOMIC_MOVE);
    }

    @Test
    void aSwappedLinkReachesNewConnectionsAndOpenOnesGoOn() throws IOException {
        project(first);
        Files.createSymbolicLink(live.chain(), Path.of("..data/tls.crt"));
        Files.createSymbolicLink(live.key(), Path.of("..data/tls.key"));
        List<TlsConfig> servers = servers();
        List<TlsStream> open = new ArrayList<>();
        for (TlsConfig server : servers) {
            MemoryPipe pipe = new MemoryPipe(4096);
            var accepted = TlsStream.acceptAsync(pipe.server(), server);
            open.add(get(TlsStream.connectAsync(pipe.client(), server, "localhost")));
            open.add(get(accepted));
        }
        project(second);
        for (TlsConfig server : servers) {
            TlsConfig copy = server.toBuilder().applicationProtocols("h2").build();
            Await.that("the new certificate is shown", () -> shownBy(copy).equals("second"));
            assertEquals("second", shownBy(server));
        }
        for (int index = 0; index < open.size(); index += 2) {
            Streams.send(open.get(index + 1), "still here");
            assertEquals("still here", Streams.receive(open.get(index), 10));
            assertEquals("first", Conversation.nameShownTo(open.get(index)));
        }
        open.forEach(stream -> get(stream.closeAsync().settled()));
    }

    @Test
    void aBadPairIsLoggedOnceAndTheLastGoodOneStays() throws IOException {
        install(first);
        List<TlsConfig> servers = servers();
        Files.writeString(live.chain(), Files.readString(second.chain()).substring(0, 200));
        awaitWarnings(servers, "tls.crt is cut short");
        copy(second.chain(), live.chain());
        awaitWarnings(servers, "tls.key does not match");
        Files.delete(live.key());
        awaitWarnings(servers, "tls.key does not exist");
        copy(second.key(), live.key());
        servers.forEach(server ->
                Await.that("the new pair is shown", () -> shownBy(server).equals("second")));
        assertEquals(3 * servers.size(), logs.matching("keeps the last good").size());
    }

    private void awaitWarnings(List<TlsConfig> servers, String text) {
        Await.that("each has logged: " + text, () -> {
            servers.forEach(server -> assertEquals("first", shownBy(server)));
            return logs.matching(text).size() == servers.size();
        });
    }

    @Test
    void withdrawnTrustEndsSessionsInBothRolesFromTheFirstConnectionAfterAPause() throws Exception {
        Path trust = directory.resolve("trust.pem");
        copy(authority.root(), trust);
        // A resumed handshake is shorter than this padding.
        Issued padded = authority.below(1, 4000).issue("padded");
        install(first);
        List<Runnable> refusals = new ArrayList<>();
        for (TlsProvider provider : TlsProvider.values()) {
            for (String protocol : List.of("TLSv1.2", "TLSv1.3")) {
                for (boolean isServer : List.of(true, false)) {
                    TlsConfig steady = (isServer ? first : padded)
                            .addTo(OnBothProviders.config(provider, authority))
                            .protocols(protocol)
                            .clientAuth(ClientAuth.REQUIRED)
                            .build();
                    TlsConfig changing = live.addTo(isServer ? padded.addTo(TlsConfig.builder()) : TlsConfig.builder())
                            .provider(provider)
                            .pemTrust(trust)
                            .clientAuth(ClientAuth.REQUIRED)
                            .handshakeTimeout(Duration.ofMinutes(1))
                            .build();
                    if (isServer) {
                        assertResumes(steady, changing, "127.0.0.1");
                        refusals.add(() -> new Conversation(steady, changing, "127.0.0.1").assertServerRefused());
                    } else {
                        assertResumes(changing, steady, "localhost");
                        refusals.add(() -> new Conversation(changing, steady, "localhost").assertClientRefused("PKIX"));
                    }
                }
            }
        }
        copy(new Authority(directory, "successor").root(), trust);
        // A broken key does not keep the trust from changing.
        copy(second.key(), live.key());
        // The passing of time is what is tested: after it, no connection may use the old files.
        Thread.sleep(3100);
        refusals.forEach(Runnable::run);
        assertEquals(refusals.size(), logs.matching("changed [" + trust).size());
    }

    private static void assertResumes(TlsConfig client, TlsConfig server, String host) {
        new Conversation(client, server, host).served();
        assertTrue(new Conversation(client, server, host).served().serverHandshakeBytes < 4000);
    }
}
