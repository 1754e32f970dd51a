package dev.ringlet.ktor

import dev.ringlet.io.BufferPool
import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.randomBytes
import dev.ringlet.ktor.support.runJvm
import dev.ringlet.ktor.support.serve
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import java.util.zip.CRC32C
import kotlin.concurrent.thread
import kotlin.test.assertContains
import kotlin.test.assertEquals

@Tag("full")
class FlatMemoryTest {
    @OnBothDrivers
    fun gibibyteGoesUpAndDownInASmallHeap(engine: Engine, @TempDir directory: Path) {
        val limits = arrayOf("-Xmx32m", "-XX:MaxDirectMemorySize=16m", "-XX:+ExitOnOutOfMemoryError")
        assertContains(
            runJvm(directory, *limits, GibibyteEcho::class.java.name, engine.name),
            "echoed 1073741824 bytes",
        )
    }
}

/** Streams 1 GiB through a route that sends it back, with 8 MiB of pooled buffers. */
object GibibyteEcho {
    private const val BLOCKS = 1024

    @JvmStatic
    fun main(args: Array<String>) {
        BufferPool.setLimitBytes(8L shl 20)
        Engine.valueOf(args.single()).serve({ basicRoutes() }) {
            val block = randomBytes(1 shl 20)
            val client = connect().send(head("POST /pipe", "Content-Length: ${BLOCKS.toLong() * block.size}"))
            val sent = CRC32C()
            val uploader = thread(isDaemon = true) {
                repeat(BLOCKS) {
                    block[it]++
                    sent.update(block)
                    client.socket.getOutputStream().write(block)
                }
            }
            assertEquals(200, client.responseHead().status)
            val received = CRC32C()
            var byteCount = 0L
            for (chunk in generateSequence { client.chunk().ifEmpty { null } }) {
                received.update(chunk.toByteArray(Charsets.ISO_8859_1))
                byteCount += chunk.length
            }
            uploader.join()
            assertEquals(sent.value, received.value)
            println("echoed $byteCount bytes")
        }
    }
}
