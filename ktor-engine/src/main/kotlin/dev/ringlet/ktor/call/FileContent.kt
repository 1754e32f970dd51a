package dev.ringlet.ktor.call

import dev.ringlet.coroutines.read
import dev.ringlet.fs.RingFile
import dev.ringlet.io.IoBuffer
import io.ktor.http.content.OutgoingContent
import io.ktor.server.http.content.LocalFileContent
import io.ktor.server.http.content.LocalPathContent
import java.nio.file.FileSystems
import java.nio.file.Path

// As much as the server would copy anyway, instead of transferring it.
private const val MAX_SMALL_FILE_BYTES = 64 * 1024

/** The file that this content sends whole, if it is one that a loop can open. */
internal fun OutgoingContent.localFile(): Path? = when (this) {
    is LocalFileContent -> file.toPath()
    is LocalPathContent -> path.takeIf { it.fileSystem == FileSystems.getDefault() }
    else -> null
}

/**
 * Returns the whole file if it is small and has the [expected] size, and else null. Asking for one byte more checks the
 * size without a `statx`.
 */
internal suspend fun RingFile.readIfSmall(expected: Long): ByteArray? {
    if (expected !in 1..<MAX_SMALL_FILE_BYTES) return null
    return IoBuffer.allocate(expected.toInt() + 1).use { buffer ->
        if (read(buffer, 0).count().toLong() == expected) buffer.readBytes() else null
    }
}
