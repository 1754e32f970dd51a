package dev.ringlet.ktor

import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.serve
import io.ktor.server.response.respondFile
import io.ktor.server.response.respondPath
import io.ktor.server.routing.get
import org.junit.jupiter.api.io.TempDir
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.io.FileInputStream
import java.io.RandomAccessFile
import java.nio.file.Path
import kotlin.io.path.listDirectoryEntries
import kotlin.io.path.readSymbolicLink
import kotlin.test.assertEquals
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.minutes
import kotlin.time.TimeSource

class SpliceTest {
    private fun pipeOf(descriptor: Path): String? =
        runCatching { descriptor.readSymbolicLink().toString() }.getOrNull()?.takeIf { it.startsWith("pipe:") }

    private fun pipes(): Map<String, Path> = Path.of("/proc/self/fd").listDirectoryEntries()
        .mapNotNull { descriptor -> pipeOf(descriptor)?.let { it to descriptor } }.toMap()

    // The descriptor may be closed and its number reused at any moment.
    private fun holdsBytes(pipe: String, descriptor: Path) = runCatching {
        FileInputStream(descriptor.toFile()).use { it.available() > 0 && pipeOf(descriptor) == pipe }
    }.getOrDefault(false)

    @ParameterizedTest
    @ValueSource(strings = ["/file", "/path"])
    fun fileForASlowClientWaitsInAKernelPipe(route: String, @TempDir directory: Path) {
        val file = directory.resolve("sparse")
        RandomAccessFile(file.toFile(), "rw").use { it.setLength(128L shl 20) }
        Engine.IO_URING.serve({
            get("/file") { call.respondFile(file.toFile()) }
            get("/path") { call.respondPath(file) }
        }) {
            val before = pipes().keys
            assertEquals(200, connect().send(head("GET $route")).responseHead().status)
            val deadline = TimeSource.Monotonic.markNow() + 1.minutes
            while ((pipes() - before).none { (pipe, descriptor) -> holdsBytes(pipe, descriptor) }) {
                assertTrue(deadline.hasNotPassedNow(), "no pipe holds the file's bytes")
                Thread.sleep(5)
            }
        }
    }
}
