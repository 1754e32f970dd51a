package dev.ringlet.ktor.http

import io.ktor.http.HttpStatusCode

/** Parses one header or trailer section as its bytes arrive. */
internal class FieldParser(private val limits: HeadLimits, private val lines: LineScanner) {
    val fields = Fields()
    private var bytesLeft = limits.headerBytes

    /** Consumes whole lines, and tells whether the empty one was among them. */
    fun parse(input: ByteQueue): Boolean {
        while (true) {
            val end = lines.lineEnd(input, bytesLeft - CRLF_BYTES) { tooLarge("${limits.headerBytes} bytes") }
            if (end < 0) return false
            val isLast = end == input.start
            if (!isLast) parseField(input, end)
            bytesLeft -= end - input.start + CRLF_BYTES
            input.skipLine(end)
            if (isLast) return true
        }
    }

    private fun parseField(input: ByteQueue, end: Int) {
        if (fields.count == limits.headerCount) tooLarge("${limits.headerCount} fields")
        var colon = input.start
        while (isTokenByte(input[colon])) colon++
        if (colon == input.start || input[colon] != ':'.code) {
            badRequest("A header line must start with a name and a colon, with no space before either")
        }
        var from = colon + 1
        var to = end
        while (from < to && isBlank(input[from])) from++
        while (from < to && isBlank(input[to - 1])) to--
        for (at in from until to) if (isControl(input[at])) badRequest("A header value holds a control character")
        fields.add(input.latin1(input.start, colon), input.latin1(from, to))
    }

    private fun tooLarge(limit: String): Nothing =
        throw HttpError(HttpStatusCode.RequestHeaderFieldTooLarge, "The headers exceed $limit")
}
