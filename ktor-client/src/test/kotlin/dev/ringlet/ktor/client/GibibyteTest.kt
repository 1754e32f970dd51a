package dev.ringlet.ktor.client

import dev.ringlet.http.HttpServer
import dev.ringlet.io.IoBuffer
import dev.ringlet.testing.Bytes
import dev.ringlet.testing.ChildJvm
import dev.ringlet.testing.RingTest
import io.ktor.client.HttpClient
import io.ktor.client.request.preparePut
import io.ktor.client.request.setBody
import io.ktor.client.statement.bodyAsChannel
import io.ktor.http.content.ChannelWriterContent
import io.ktor.utils.io.readAvailable
import io.ktor.utils.io.writeFully
import kotlinx.coroutines.runBlocking
import org.junit.jupiter.api.Tag
import java.util.zip.CRC32C
import kotlin.test.Test
import kotlin.test.assertEquals

@Tag("full")
class GibibyteTest {
    @Test
    fun `a gibibyte goes each way in a small heap`() {
        val output = ChildJvm().with("-Xmx64m", "-Dringlet.bufferMemory=64m").run(Program::class.java)
        assertEquals("${1 shl 30} true", output.trim())
    }

    object Program {
        @JvmStatic
        fun main(arguments: Array<String>) = runBlocking {
            val echo = HttpServer.builder { exchange ->
                val out = exchange.startResponse(200)
                exchange.body().submitCopyTo(out, IoBuffer.allocate(1 shl 16)) { _, _ -> out.end() }
            }.start(RingTest.ANY_PORT)
            val (sent, received) = List(2) { CRC32C() }
            val piece = Bytes.of(0, 1 shl 16)
            val body = ChannelWriterContent({ repeat(1 shl 14) { writeFully(piece.also(sent::update)) } }, null)
            var total = 0L
            HttpClient(RingletClient).preparePut("http://127.0.0.1:${echo.port()}") { setBody(body) }.execute {
                val channel = it.bodyAsChannel()
                val bytes = ByteArray(1 shl 18)
                while (true) {
                    val count = channel.readAvailable(bytes)
                    if (count < 0) break
                    received.update(bytes, 0, count)
                    total += count
                }
            }
            println("$total ${sent.value == received.value}")
        }
    }
}
