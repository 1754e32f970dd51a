package dev.ringlet.ktor.http

import io.ktor.http.HttpStatusCode

private val CRLF = "\r\n".toByteArray()
private val SEPARATOR = ": ".toByteArray()
private val OK_LINE = "HTTP/1.1 200 OK\r\n".toByteArray()

internal fun ByteQueue.appendLineEnd() = append(CRLF)

internal fun ByteQueue.appendStatusLine(status: HttpStatusCode) {
    if (status === HttpStatusCode.OK) return append(OK_LINE)
    appendText("HTTP/1.1 ${status.value} ${status.description}")
    appendLineEnd()
}

internal fun ByteQueue.appendField(name: String, value: String) {
    appendText(name)
    append(SEPARATOR)
    appendText(value)
    appendLineEnd()
}

/**
 * Appends the text in Latin-1, as requests are read, or in UTF-8 if Latin-1 cannot hold it. Every part of a head passes
 * through here, and control characters become spaces, so no text can end a line.
 */
internal fun ByteQueue.appendText(text: String) {
    reserve(text.length)
    val bytes = bytes
    var at = end
    for (char in text) {
        if (char.code > 0xff) return appendText(String(text.toByteArray(), Charsets.ISO_8859_1))
        bytes[at++] = (if (isControl(char.code)) ' ' else char).code.toByte()
    }
    end = at
}
