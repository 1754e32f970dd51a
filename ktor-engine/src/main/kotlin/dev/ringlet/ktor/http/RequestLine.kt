package dev.ringlet.ktor.http

import io.ktor.http.HttpMethod
import io.ktor.http.HttpStatusCode
import java.util.HexFormat

/**
 * A request's first line.
 *
 * @property uri the path and query, or `*`
 * @property authority the host and port of a target that came as a whole URL
 */
internal class RequestLine(val method: HttpMethod, val uri: String, val authority: String?, val isHttp10: Boolean) {
    val version: String get() = if (isHttp10) "HTTP/1.0" else "HTTP/1.1"
}

private const val FORM = "The request line must be a method, a target and an HTTP version, one space apart"
private val HEX = HexFormat.of().withUpperCase()
private val VERSION = Regex("HTTP/[0-9]\\.[0-9]")
private val ABSOLUTE_TARGET = Regex("https?://([^/?]+)/?(.*)", RegexOption.IGNORE_CASE)

/** Parses the line from the start of [input] to the array index [end], consuming nothing. */
internal fun parseRequestLine(input: ByteQueue, end: Int): RequestLine {
    var methodEnd = input.start
    while (isTokenByte(input[methodEnd])) methodEnd++
    if (methodEnd == input.start || input[methodEnd] != ' '.code) badRequest(FORM)
    val targetEnd = input.indexOf(' ', methodEnd + 1, end)
    if (targetEnd == end) badRequest(FORM)
    val isHttp10 = isHttp10(input.latin1(targetEnd + 1, end))
    val method = HttpMethod.parse(input.latin1(input.start, methodEnd))
    val target = target(input, methodEnd + 1, targetEnd)
    if (method.value == "CONNECT") throw HttpError(HttpStatusCode.NotImplemented, "CONNECT is not supported")
    if (target.startsWith('/') || (target == "*" && method == HttpMethod.Options)) {
        return RequestLine(method, target, null, isHttp10)
    }
    val url = ABSOLUTE_TARGET.matchEntire(target) ?: badRequest("The request target must be a path or an HTTP URL")
    val (authority, rest) = url.destructured
    if (!isAuthority(authority)) badRequest("The request target's host or port is malformed")
    return RequestLine(method, "/$rest", authority, isHttp10)
}

private fun isHttp10(version: String): Boolean = when {
    version == "HTTP/1.1" -> false
    version == "HTTP/1.0" -> true
    !VERSION.matches(version) -> badRequest(FORM)
    version.startsWith("HTTP/1.") -> false
    else -> throw HttpError(HttpStatusCode.VersionNotSupported, "Only HTTP/1.0 and HTTP/1.1 are supported")
}

// Some clients send UTF-8 unescaped. Escaping it lets Ktor decode the text that they meant.
private fun target(input: ByteQueue, from: Int, to: Int): String {
    var isAscii = true
    for (at in from until to) {
        val byte = input[at]
        if (byte < ' '.code || byte == 0x7f) badRequest("The request target holds a control character")
        if (byte > 0x7f) isAscii = false
    }
    val text = input.latin1(from, to)
    if (isAscii) return text
    return buildString {
        for (char in text) {
            if (char.code > 0x7f) {
                append('%').append(HEX.toHexDigits(char.code.toByte()))
            } else {
                append(char)
            }
        }
    }
}
