package dev.ringlet.ktor.http

import io.ktor.http.HttpHeaders
import io.ktor.http.HttpStatusCode

/** A body's length when it comes in chunks. */
internal const val CHUNKED = -1L

/** A request up to its body. Constructing one throws [HttpError] unless its framing can be read in one way only. */
internal class RequestHead(val line: RequestLine, val fields: Fields) {
    /** The number of bytes in the body, or [CHUNKED]. */
    val bodyLength: Long
    val keepAlive: Boolean
    val expectsContinue: Boolean

    init {
        var hasHost = false
        var length: String? = null
        var codings: String? = null
        var close = false
        var keep = false
        var expectation: String? = null
        for (index in 0 until fields.count) {
            val name = fields.name(index)
            val value = fields.value(index)
            when {
                name.equals(HttpHeaders.Host, ignoreCase = true) -> {
                    if (hasHost) badRequest("There is more than one Host header")
                    if (!isAuthority(value)) badRequest("The Host header is malformed")
                    hasHost = true
                }

                name.equals(HttpHeaders.Connection, ignoreCase = true) -> {
                    close = close || value.hasToken("close")
                    keep = keep || value.hasToken("keep-alive")
                }

                name.equals(HttpHeaders.ContentLength, ignoreCase = true) -> length = joined(length, value)

                name.equals(HttpHeaders.TransferEncoding, ignoreCase = true) -> codings = joined(codings, value)

                name.equals(HttpHeaders.Expect, ignoreCase = true) -> expectation = joined(expectation, value)
            }
        }
        if (!hasHost && !line.isHttp10) badRequest("An HTTP/1.1 request needs a Host header")
        line.authority?.let { fields.put(HttpHeaders.Host, it) }
        bodyLength = bodyLength(length, codings)
        keepAlive = !close && (keep || !line.isHttp10)
        expectsContinue = expectation != null && !line.isHttp10
        if (expectsContinue && !expectation.equals("100-continue", ignoreCase = true)) {
            throw HttpError(HttpStatusCode.ExpectationFailed, "The only expectation supported is 100-continue")
        }
    }

    private fun joined(earlier: String?, value: String) = if (earlier == null) value else "$earlier,$value"

    private fun bodyLength(length: String?, codings: String?): Long {
        if (codings == null) {
            val value = if (length == null) 0 else decimal(length)
            return if (value >= 0) value else badRequest("Content-Length must be one number of up to 18 digits")
        }
        if (length != null) badRequest("A request cannot have both Content-Length and Transfer-Encoding")
        if (line.isHttp10) badRequest("An HTTP/1.0 request cannot have Transfer-Encoding")
        val list = codings.split(',').map { it.trim(' ', '\t').lowercase() }
        if (list.indexOf("chunked") != list.lastIndex) badRequest("Transfer-Encoding must end with its only 'chunked'")
        if (list.size > 1) {
            throw HttpError(HttpStatusCode.NotImplemented, "The only transfer coding supported is chunked")
        }
        return CHUNKED
    }
}
