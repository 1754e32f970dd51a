package dev.ringlet.coroutines

import dev.ringlet.io.IoBuffer
import dev.ringlet.io.MemoryPipe
import dev.ringlet.testing.Certificates
import dev.ringlet.testing.OnDrivers
import dev.ringlet.testing.RingTest
import dev.ringlet.tls.TlsConfig
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.cancel
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import java.net.InetSocketAddress
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertTrue

@OnDrivers
class TlsTest : RingTest() {
    private val serverConfig = TlsConfig.builder(Certificates.server()).build()

    @Test
    fun echoServerAnswersAndClosesCleanly(): Unit = runBlocking(runtime.dispatcher) {
        val address = CompletableDeferred<InetSocketAddress>()
        val server = launch {
            serveTcp(ANY_PORT, onBound = { address.complete(it.localAddress()) }) { tcp ->
                val tls = tcp.acceptTls(serverConfig)
                try {
                    IoBuffer.allocate(16 * 1024).use { tls.copyTo(tls, it) }
                } finally {
                    tls.awaitClose()
                }
            }
        }
        val config = TlsConfig.builder(Certificates.anonymous()).build()
        val client = closeLater(connectTcp(address.await()).connectTls(config, "localhost"))
        val message = buffer("hello")
        client.writeAll(message)
        client.awaitShutdownOutput()
        assertEquals("hello", client.readExact(message).buffer().readBytes().decodeToString())
        assertTrue(client.read(message).isEof)
        server.cancelAndJoin()
    }

    @Test
    fun handshakeInACancelledCoroutineClosesTheTransport(): Unit = runBlocking {
        val pipe = closeLater(MemoryPipe(16))
        launch {
            cancel()
            pipe.server().acceptTls(serverConfig)
        }
        assertTrue(pipe.client().read(buffer(1)).isEof)
    }
}
