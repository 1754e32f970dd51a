package dev.ringlet.ktor.http

import kotlinx.io.Buffer

/** Takes one request's body, of a known [length] or [CHUNKED], off the connection's input. */
internal class BodyDecoder(private val length: Long, limits: HeadLimits) {
    private enum class Part { SIZE, DATA, DATA_END, TRAILERS, DONE }

    private val lines = LineScanner()
    private val trailers = FieldParser(limits, lines)
    private var part = if (length == CHUNKED) Part.SIZE else Part.DATA
    private var bytesLeft = length

    val isDone: Boolean get() = part == Part.DONE

    /** Moves what has arrived of the body to [sink], or drops it if that is null. Trailers are checked and dropped. */
    fun decode(input: ByteQueue, sink: Buffer?) {
        while (true) {
            part = when (part) {
                Part.SIZE -> size(input)
                Part.DATA -> data(input, sink)
                Part.DATA_END -> dataEnd(input)
                Part.TRAILERS -> Part.DONE.takeIf { trailers.parse(input) }
                Part.DONE -> null
            } ?: return
        }
    }

    // Each of these returns the part that follows, or null if more must arrive.

    private fun size(input: ByteQueue): Part? {
        val end = lines.lineEnd(input, MAX_SIZE_LINE) { badRequest("A chunk's size line exceeds $MAX_SIZE_LINE bytes") }
        if (end < 0) return null
        var at = input.start
        bytesLeft = 0
        while (true) {
            val digit = Character.digit(input[at], 16)
            if (digit < 0) break
            if (bytesLeft > Long.MAX_VALUE shr 4) badRequest("A chunk's size is too large")
            bytesLeft = bytesLeft * 16 + digit
            at++
        }
        if (at == input.start || (at < end && !EXTENSIONS.matches(input.latin1(at, end)))) {
            badRequest("A chunk must start with its size in hexadecimal, and any extensions")
        }
        input.skipLine(end)
        return if (bytesLeft == 0L) Part.TRAILERS else Part.DATA
    }

    private fun data(input: ByteQueue, sink: Buffer?): Part? {
        val byteCount = minOf(bytesLeft, input.size.toLong()).toInt()
        sink?.write(input.bytes, input.start, input.start + byteCount)
        input.skip(byteCount)
        bytesLeft -= byteCount
        if (bytesLeft > 0) return null
        return if (length == CHUNKED) Part.DATA_END else Part.DONE
    }

    private fun dataEnd(input: ByteQueue): Part? {
        val end = lines.lineEnd(input, 0) { badRequest("A chunk is longer than its stated size") }
        if (end < 0) return null
        input.skipLine(end)
        return Part.SIZE
    }

    private companion object {
        const val MAX_SIZE_LINE = 256
        const val TOKEN = """[-!#$%&'*+.^_`|~0-9A-Za-z]++"""
        const val QUOTED = """"(?:[\t !#-\[\]-~\x80-\xff]|\\[\t -~\x80-\xff])*+""""
        val EXTENSIONS = Regex("""(?:[ \t]*+;[ \t]*+$TOKEN(?:[ \t]*+=[ \t]*+(?:$TOKEN|$QUOTED))?)++""")
    }
}
