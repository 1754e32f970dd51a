package dev.ringlet.ktor.call

import dev.ringlet.coroutines.awaitOperation
import dev.ringlet.fs.RingFile
import dev.ringlet.fs.SequentialReader
import dev.ringlet.ktor.connection.Exchange
import dev.ringlet.net.TcpStream
import io.ktor.http.content.OutgoingContent
import io.ktor.server.http.content.LocalFileContent
import io.ktor.server.http.content.LocalPathContent
import kotlinx.coroutines.withContext
import java.nio.file.FileSystems
import java.nio.file.Path
import java.nio.file.StandardOpenOption

/** Sends a file as a response's body without bringing its bytes into the JVM. */
internal class FileTransfer private constructor(
    private val path: Path,
    private val socket: TcpStream,
    private val exchange: Exchange,
) {
    private val gate = exchange.connection.gate
    private val outbound = exchange.connection.outbound

    /**
     * Opens the file before it calls [begin], so that a missing file can still get a response of its own. [begin]
     * queues the head and returns the body's length, or null if no body follows.
     */
    suspend fun send(begin: suspend () -> Long?) = withContext(gate.dispatcher) {
        awaitOperation { RingFile.submitOpen(gate.loop, path, setOf(StandardOpenOption.READ), it) }.use { file ->
            var bytesLeft = begin() ?: return@use
            val reader = file.reader(0)
            while (bytesLeft > 0) {
                val sent = sendSlice(reader, minOf(bytesLeft, SLICE_BYTES))
                if (sent == 0L) break
                bytesLeft -= sent
            }
            exchange.response.finish()
        }
    }

    private suspend fun sendSlice(reader: SequentialReader, maxBytes: Long): Long {
        gate.await {
            exchange.response.checkOpen()
            outbound.isDrained
        }
        outbound.beginWrite()
        try {
            return awaitOperation { socket.submitTransferFrom(reader, maxBytes, it) }.also(exchange.response::countSent)
        } finally {
            outbound.endWrite()
        }
    }

    companion object {
        // A transfer reports no progress, so this much must go within each idle timeout.
        private const val SLICE_BYTES = 256L * 1024

        /** Returns null unless the content is a whole local file and the connection a plain socket. */
        fun of(content: OutgoingContent, exchange: Exchange): FileTransfer? {
            val path = when (content) {
                is LocalFileContent -> content.file.toPath()
                is LocalPathContent -> content.path
                else -> return null
            }
            val socket = exchange.connection.stream as? TcpStream ?: return null
            return if (path.fileSystem == FileSystems.getDefault()) FileTransfer(path, socket, exchange) else null
        }
    }
}
