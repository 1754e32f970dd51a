package dev.ringlet.ktor

import dev.ringlet.io.BufferPool
import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.serve
import io.ktor.server.response.respondFile
import io.ktor.server.response.respondPath
import io.ktor.server.routing.get
import org.junit.jupiter.api.Assumptions.assumeTrue
import org.junit.jupiter.api.io.TempDir
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.nio.file.Path
import kotlin.io.path.fileStore
import kotlin.io.path.writeBytes
import kotlin.test.assertEquals
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.minutes
import kotlin.time.TimeSource

class FileTransferTest {
    @ParameterizedTest
    @ValueSource(strings = ["/file", "/path"])
    fun cachedFileWaitsForASlowClientInNoBuffer(route: String, @TempDir directory: Path) {
        assumeTrue(directory.fileStore().type() in setOf("ext4", "xfs", "btrfs", "tmpfs"))
        val file = directory.resolve("large").apply { writeBytes(ByteArray(32 shl 20)) }
        Engine.IO_URING.serve({
            get("/file") { call.respondFile(file.toFile()) }
            get("/path") { call.respondPath(file) }
        }) {
            val before = BufferPool.buffersInUse()
            assertEquals(200, connect().send(head("GET $route")).responseHead().status)
            // A copy would hold its buffer from the moment that the socket is full.
            val deadline = TimeSource.Monotonic.markNow() + 1.minutes
            var looksWithNone = 0
            while (looksWithNone < 40) {
                assertTrue(deadline.hasNotPassedNow(), "a buffer holds the file's bytes")
                looksWithNone = if (BufferPool.buffersInUse() <= before) looksWithNone + 1 else 0
                Thread.sleep(5)
            }
        }
    }
}
