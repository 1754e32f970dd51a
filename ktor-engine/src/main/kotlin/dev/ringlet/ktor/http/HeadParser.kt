package dev.ringlet.ktor.http

import io.ktor.http.HttpMethod
import io.ktor.http.HttpStatusCode

/** Parses the heads of one connection's requests as their bytes arrive. After an [HttpError] it is of no more use. */
internal class HeadParser(private val limits: HeadLimits) {
    private val lines = LineScanner()
    private var line: RequestLine? = null
    private var fields = FieldParser(limits, lines)
    private var emptyLines = 0

    /** Tells whether part of a request has arrived, given what [parse] left in [input]. */
    fun isMidRequest(input: ByteQueue): Boolean = line != null || input.size > 0

    /** Tells whether the request that is arriving, or that [parse] refused, is a HEAD. */
    fun isHeadRequest(input: ByteQueue): Boolean = line?.let { it.method == HttpMethod.Head }
        ?: (input.size >= HEAD.length && input.latin1(input.start, input.start + HEAD.length) == HEAD)

    /** Consumes whole lines up to the end of a head, and returns that head, or null if more must arrive. */
    fun parse(input: ByteQueue): RequestHead? {
        val line = line ?: firstLine(input)?.also { line = it } ?: return null
        if (!fields.parse(input)) return null
        val head = RequestHead(line, fields.fields)
        this.line = null
        fields = FieldParser(limits, lines)
        emptyLines = 0
        return head
    }

    private fun firstLine(input: ByteQueue): RequestLine? {
        while (input.size > 0) {
            // Another protocol, TLS say, may never send a line feed.
            val first = input[input.start]
            if (!isTokenByte(first) && first != '\r'.code) badRequest("This is not an HTTP request")
            val end = lines.lineEnd(input, limits.requestLineBytes) {
                val reason = "The request line exceeds ${limits.requestLineBytes} bytes"
                throw HttpError(HttpStatusCode.RequestURITooLong, reason)
            }
            if (end < 0) break
            if (end > input.start) return parseRequestLine(input, end).also { input.skipLine(end) }
            if (++emptyLines > MAX_EMPTY_LINES) badRequest("More than $MAX_EMPTY_LINES empty lines precede the request")
            input.skipLine(end)
        }
        return null
    }

    private companion object {
        const val MAX_EMPTY_LINES = 8
        const val HEAD = "HEAD "
    }
}
