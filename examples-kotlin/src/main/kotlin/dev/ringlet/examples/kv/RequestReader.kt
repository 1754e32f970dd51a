package dev.ringlet.examples.kv

import dev.ringlet.coroutines.read
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.RentReader

internal const val MAX_REQUEST_BYTES = 512 * 1024
internal const val MAX_LINE_BYTES = 16 * 1024
internal const val MAX_ARGUMENTS = 1024
private const val MAX_HEADER_BYTES = 16
private const val TOO_LONG = "a request may have at most $MAX_REQUEST_BYTES bytes"
private const val TOO_MANY = "a request may have at most $MAX_ARGUMENTS words"
private val WORD = Regex(""""([^"]*)"|'([^']*)'|(\S+)""")

/** Input after which the start of the next request cannot be found. */
internal class ProtocolException(message: String) : Exception(message)

/**
 * Cuts a stream into requests: RESP arrays of bulk strings, or inline lines. A word has one Latin-1 character for each
 * byte, so that any bytes survive. For one coroutine.
 */
internal class RequestReader(private val source: RentReader) : AutoCloseable {
    private var buffer = IoBuffer.allocate(MAX_LINE_BYTES)

    // How far the current attempt has looked. Bytes are consumed only once their request is whole.
    private var position = 0

    /** Reads more, after [poll] has returned null. Returns false at the end of the stream. */
    suspend fun fill(): Boolean {
        val waiting = buffer.readableBytes()
        val capacity = if (waiting < MAX_LINE_BYTES) MAX_LINE_BYTES else MAX_REQUEST_BYTES
        if (capacity != buffer.capacity()) buffer = buffer.use { IoBuffer.allocate(capacity).writeBytes(it, waiting) }
        return source.read(buffer.compact()).count() >= 0
    }

    /** Returns the next request, which has at least one word, or null if it has not all arrived. */
    fun poll(): List<String>? {
        while (buffer.readableBytes() > 0) {
            position = 0
            val request = if (buffer.getByte(0) == '*'.code.toByte()) array() else inline()
            if (request == null) {
                if (buffer.readableBytes() == MAX_REQUEST_BYTES) throw ProtocolException(TOO_LONG)
                return null
            }
            buffer.skip(position)
            if (request.isNotEmpty()) return request
        }
        return null
    }

    override fun close() = buffer.close()

    private fun array(): List<String>? {
        val count = header('*') ?: return null
        if (count > MAX_ARGUMENTS) throw ProtocolException(TOO_MANY)
        // Nothing is copied until all is there, or a client that sends byte by byte would cost quadratic time.
        val spans = List(count.toInt()) { bulk() ?: return null }
        return spans.map(::text)
    }

    private fun bulk(): IntRange? {
        val length = header('$') ?: return null
        if (position + length + 2 > MAX_REQUEST_BYTES) throw ProtocolException(TOO_LONG)
        val start = position
        val end = start + length.toInt()
        position = end + 2
        if (position > buffer.readableBytes()) return null
        if (text(end..<position) != "\r\n") throw ProtocolException("a bulk string is longer than it said")
        return start..<end
    }

    private fun header(mark: Char): Long? {
        val line = line(MAX_HEADER_BYTES) ?: return null
        val number = if (line.startsWith(mark)) line.drop(1).toLongOrNull() else null
        return number?.takeIf { it >= 0 } ?: throw ProtocolException("expected '$mark' and a length, got '$line'")
    }

    private fun inline(): List<String>? {
        val words = WORD.findAll(line(MAX_LINE_BYTES) ?: return null).map { it.destructured }.toList()
        if (words.size > MAX_ARGUMENTS) throw ProtocolException(TOO_MANY)
        return words.map { (doubleQuoted, singleQuoted, bare) ->
            if (bare.startsWith('"') || bare.startsWith('\'')) throw ProtocolException("unbalanced quotes in request")
            doubleQuoted + singleQuoted + bare
        }
    }

    private fun line(maxBytes: Int): String? {
        val end = buffer.indexOf('\n'.code.toByte(), position)
        val length = (if (end < 0) buffer.readableBytes() else end) - position
        if (length >= maxBytes) throw ProtocolException("this line may have at most $maxBytes bytes")
        return if (end < 0) null else text(position..<end).removeSuffix("\r").also { position = end + 1 }
    }

    private fun text(span: IntRange): String {
        val bytes = ByteArray(span.last + 1 - span.first)
        buffer.getBytes(span.first, bytes, 0, bytes.size)
        return String(bytes, Charsets.ISO_8859_1)
    }
}
