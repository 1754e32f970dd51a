package dev.ringlet.examples.log

import dev.ringlet.coroutines.readUntil
import dev.ringlet.io.BufferedRentReader
import java.io.EOFException
import java.net.ProtocolException

private const val APPEND = "APPEND "
private const val READ = "READ "

internal sealed interface Request {
    class Append(val message: ByteArray) : Request

    class Read(val offset: Long) : Request

    class Invalid(val reason: String) : Request
}

/** Returns the next request, or null at the end of the stream. After a cancel the request is still unread. */
internal suspend fun BufferedRentReader.readRequest(): Request? {
    val maxBytes = APPEND.length + MAX_MESSAGE_BYTES
    return try {
        // Unlike readLine, this keeps every byte as it is, and refuses a line that a dying producer cut short.
        readUntil(byteArrayOf(LF), maxBytes)?.let(::parse)
    } catch (_: EOFException) {
        Request.Invalid("the last line has no LF")
    } catch (_: ProtocolException) {
        Request.Invalid("a message may have at most $MAX_MESSAGE_BYTES bytes")
    }
}

private fun parse(line: ByteArray): Request {
    if (line.decodeToString(0, minOf(line.size, APPEND.length)) == APPEND) {
        return Request.Append(line.copyOfRange(APPEND.length, line.size))
    }
    val offset = line.decodeToString().takeIf { it.startsWith(READ) }?.removePrefix(READ)?.trim()?.toLongOrNull()
    return if (offset != null) Request.Read(offset) else Request.Invalid("expected 'APPEND message' or 'READ offset'")
}
