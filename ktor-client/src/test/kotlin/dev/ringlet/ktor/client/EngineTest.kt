package dev.ringlet.ktor.client

import dev.ringlet.EventLoop
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.http.HttpServer
import dev.ringlet.http.client.support.ScriptedServer
import dev.ringlet.testing.Await
import dev.ringlet.testing.OnDrivers
import dev.ringlet.testing.RingTest
import io.ktor.client.HttpClient
import io.ktor.client.HttpClientEngineContainer
import io.ktor.client.call.body
import io.ktor.client.network.sockets.ConnectTimeoutException
import io.ktor.client.plugins.HttpTimeout
import io.ktor.client.plugins.HttpTimeoutConfig
import io.ktor.client.plugins.timeout
import io.ktor.client.plugins.websocket.WebSockets
import io.ktor.client.plugins.websocket.webSocket
import io.ktor.client.request.get
import io.ktor.client.request.head
import io.ktor.client.request.header
import io.ktor.client.request.post
import io.ktor.client.request.prepareGet
import io.ktor.client.request.setBody
import io.ktor.client.request.unixSocket
import io.ktor.client.statement.bodyAsChannel
import io.ktor.client.statement.bodyAsText
import io.ktor.http.content.ChannelWriterContent
import io.ktor.http.contentLength
import io.ktor.http.websocket.websocketServerAccept
import io.ktor.utils.io.toByteArray
import io.ktor.utils.io.writeFully
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.future.asCompletableFuture
import kotlinx.coroutines.future.future
import kotlinx.coroutines.runBlocking
import org.junit.jupiter.api.io.TempDir
import java.io.EOFException
import java.io.IOException
import java.io.InputStream
import java.net.UnixDomainSocketAddress
import java.nio.file.Path
import java.util.ServiceLoader
import java.util.concurrent.CompletableFuture
import kotlin.test.BeforeTest
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFalse
import kotlin.test.assertNull

/** What only this engine promises, mostly against a server that the test drives by hand. */
@OnDrivers
class EngineTest : RingTest() {
    private lateinit var server: ScriptedServer
    private lateinit var client: HttpClient
    private val url get() = server.url("/")
    private val counts get() = (client.engine as RingletClientEngine).httpClient.snapshot()

    @BeforeTest
    fun startClient() {
        server = closeLater(ScriptedServer())
        val loops = runtime
        client = closeLater(
            HttpClient(RingletClient) {
                engine { runtime = loops }
                install(HttpTimeout)
                install(WebSockets)
            },
        )
    }

    private fun <T> onLoop(block: suspend () -> T): CompletableFuture<T> =
        CoroutineScope(loop.dispatcher).future { block() }

    @Test
    fun `Ktor finds the engine by itself`() {
        assertContains(ServiceLoader.load(HttpClientEngineContainer::class.java).map { it.factory }, RingletClient)
    }

    @Test
    fun `a streamed response is read on the caller's loop, and no other loop has work`() {
        val other = runtime.loops().last()
        Await.asleep(other)
        val before = other.snapshot().tasksRun()
        val call = onLoop {
            client.prepareGet(url) { timeout { requestTimeoutMillis = 60_000 } }.execute {
                it.bodyAsChannel().toByteArray().size to EventLoop.current()
            }
        }
        server.accept().answer("HTTP/1.1 200 OK\r\nContent-Length: 200000\r\n\r\n" + "x".repeat(200_000))
        assertEquals(200_000 to loop, Await.get(call))
        assertEquals(before, other.snapshot().tasksRun())
    }

    @Test
    fun `calls from other threads share a connection, and an infinite timeout is none`() {
        val calls = CoroutineScope(Dispatchers.Default).future {
            List(3) {
                client.head(url) { timeout { socketTimeoutMillis = HttpTimeoutConfig.INFINITE_TIMEOUT_MS } }
            }
        }
        val peer = server.accept()
        repeat(3) { peer.answer("HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n") }
        assertEquals(listOf<Long?>(500, 500, 500), Await.get(calls).map { it.contentLength() })
    }

    @Test
    fun `blocking a loop on a call is an error and not a deadlock`() {
        val blocked = onLoop { runBlocking { client.get(url) } }
        Await.assertMentions(Await.failure(IllegalStateException::class.java, blocked), "would stop")
        val streamed = onLoop { client.prepareGet(url).execute { it.body<InputStream>().read() } }
        server.accept().answer("HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n").awaitClose()
        Await.assertMentions(Await.failure(IllegalStateException::class.java, streamed), "would stop")
    }

    @Test
    fun `cancelling closes the connection, before the head or in the body`() {
        for (answer in listOf("", "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nab")) {
            val call = onLoop { client.get(url) }
            val peer = server.accept().answer(answer)
            settle()
            call.cancel(false)
            peer.awaitClose()
        }
        Await.that("no call is left") { counts.callsActive() == 0L }
    }

    @Test
    fun `a cut body and a slow handshake are errors`() {
        for (read in listOf<suspend () -> Any>(
            { client.get(url) },
            { client.prepareGet(url).execute { it.bodyAsText() } },
        )) {
            val cut = onLoop(read)
            server.accept().answer("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n").close()
            Await.failure(EOFException::class.java, cut)
        }
        val slow = onLoop { client.get(url.replace("http", "https")) { timeout { connectTimeoutMillis = 30 } } }
        Await.failure(ConnectTimeoutException::class.java, slow)
    }

    @Test
    fun `a refusal stops the body's writer, which runs off the loop`() {
        val writerLoop = CompletableDeferred<EventLoop?>()
        val endless = ChannelWriterContent({
            writerLoop.complete(EventLoop.current())
            awaitCancellation()
        }, null)
        val call = onLoop { client.post(url) { setBody(endless) }.status.value }
        assertNull(Await.get(writerLoop.asCompletableFuture()))
        server.accept().answer("HTTP/1.1 413 No\r\nContent-Length: 0\r\n\r\n").awaitClose()
        assertEquals(413, Await.get(call))
    }

    @Test
    fun `an early success does not cut the upload`() {
        val body = ByteArray(32 shl 20)
        val call = onLoop { client.post(url) { setBody(body) }.status.value }
        server.accept().answer("HTTP/1.1 202 Yes\r\nContent-Length: 0\r\n\r\n").`in`.skipNBytes(body.size.toLong())
        assertEquals(202, Await.get(call))
    }

    @Test
    fun `a body must have its stated length`() {
        for ((stated, fault) in listOf(2L to "longer than its stated 2", 4L to "3 of its 4")) {
            val body = ChannelWriterContent({ writeFully(ByteArray(3)) }, null, contentLength = stated)
            val call = onLoop { client.post(url) { setBody(body) } }
            Await.assertMentions(Await.failure(IOException::class.java, call), fault)
        }
    }

    @Test
    fun `a URL's credentials are not sent`() {
        val call = onLoop { client.get(url.replace("//", "//me:pw@")).bodyAsText() }
        val peer = server.accept()
        assertFalse("Authorization" in peer.readHead())
        peer.send(ScriptedServer.OK)
        assertEquals("ok", Await.get(call))
    }

    @Test
    fun `a WebSocket checks the server's key, and ends though the server never answers its close`() {
        val switching = "HTTP/1.1 101 Yes\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept:"
        val refused = onLoop { client.webSocket(url.replace("http", "ws")) {} }
        server.accept().answer("$switching wrong\r\n\r\n").awaitClose()
        Await.assertMentions(Await.failure(IllegalStateException::class.java, refused), "accept header")

        val session = onLoop { client.webSocket(url.replace("http", "ws")) {} }
        val peer = server.accept()
        val key = peer.readHead().substringAfter("Sec-WebSocket-Key: ").substringBefore("\r")
        peer.send("$switching ${websocketServerAccept(key)}\r\n\r\n")
        assertEquals(0x88, peer.`in`.read())
        peer.awaitClose()
        Await.get(session)
    }

    @Test
    fun `closing lets a call finish, and then closes the connections`() {
        val call = onLoop { client.get(url).bodyAsText() }
        val peer = server.accept().answer("")
        client.close()
        settle()
        peer.send(ScriptedServer.OK).awaitClose()
        assertEquals("ok", Await.get(call))
    }

    @Test
    fun `a request may go to a Unix socket`(@TempDir directory: Path) {
        val path = directory.resolve("s")
        closeLater(
            HttpServer.builder {
                it.respond(200, "ok")
            }.runtime(runtime).start(UnixDomainSocketAddress.of(path)),
        )
        assertEquals("ok", Await.get(onLoop { client.get(url) { unixSocket("$path") }.bodyAsText() }))
    }

    @Test
    fun `a header's value goes back in the bytes in which it came`() {
        val call = onLoop { client.get(url).headers["ETag"].also { client.get(url) { header("If-None-Match", it) } } }
        val peer = server.accept().answer("HTTP/1.1 200 OK\r\nETag: \u00c3\u00a9\r\nContent-Length: 0\r\n\r\n")
        assertContains(peer.readHead(), "If-None-Match: \u00c3\u00a9\r\n")
        peer.send(ScriptedServer.OK)
        assertEquals("é", Await.get(call))
    }

    @Test
    fun `a call from another dispatcher does not wait for a loop that a coroutine holds`() {
        val entered = CompletableFuture<Unit>()
        val release = CompletableFuture<Unit>()
        (client.engine as RingletClientEngine).httpClient.loop().execute {
            entered.complete(Unit).also { release.join() }
        }
        try {
            Await.get(entered)
            val call = CoroutineScope(Dispatchers.IO).future { client.get(url).bodyAsText() }
            server.accept().answer(ScriptedServer.OK)
            assertEquals("ok", Await.get(call))
        } finally {
            release.complete(Unit)
        }
    }
}
