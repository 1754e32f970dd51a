package dev.ringlet.examples

import com.sun.net.httpserver.Headers
import com.sun.net.httpserver.HttpHandlers
import com.sun.net.httpserver.HttpServer
import dev.ringlet.examples.support.ExampleTest
import dev.ringlet.testing.Await
import dev.ringlet.testing.RingTest
import org.junit.jupiter.api.Tag
import java.net.SocketException
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith

class ProxyTest : ExampleTest() {
    private fun proxyTo(port: Int) = serve(Proxy::class.java, "--to", "127.0.0.1:$port")

    @Test
    @Tag("full")
    fun `carries a GiB exactly under a small heap, and an answer after the half-close`() {
        val backend = listen()
        val client = dial(proxyTo(backend.localPort).address())
        val sending = RingTest.inBackground {
            Gibibyte.writeTo(client.getOutputStream())
            client.shutdownOutput()
        }
        backend.accept().use {
            Gibibyte.assertIsAllOf(it.getInputStream())
            it.getOutputStream().write("thanks".toByteArray())
        }
        Await.get(sending)
        assertEquals("thanks", client.getInputStream().readAllBytes().decodeToString())
    }

    @Test
    fun `carries a request of curl`() {
        val page = "a line of the page\n".repeat(10_000)
        val web = HttpServer.create(RingTest.ANY_PORT, 0, "/", HttpHandlers.of(200, Headers(), page))
        closeLater(AutoCloseable { web.stop(0) })
        web.start()
        val port = proxyTo(web.address.port).address().port
        assertEquals(page, tool("curl", "-sS", "--noproxy", "*", "http://127.0.0.1:$port/").awaitExit(0))
    }

    @Test
    fun `passes on a reset, and outlives its backend`() {
        val backend = listen()
        val proxy = proxyTo(backend.localPort)
        val client = dial(proxy.address())
        backend.accept().use {
            it.getOutputStream().write(7)
            assertEquals(7, client.getInputStream().read())
            it.setSoLinger(true, 0)
        }
        assertFailsWith<SocketException> { client.getInputStream().read() }
        backend.close()
        assertEquals(-1, dial(proxy.address()).getInputStream().read())
        proxy.awaitOutput("ConnectException")
        proxy.terminate()
        proxy.awaitCleanStop()
    }

    @Test
    fun `a target without a port is refused`() {
        serve(Proxy::class.java, "--to=127.0.0.1").awaitError(2, "--to must be HOST:PORT")
    }
}
