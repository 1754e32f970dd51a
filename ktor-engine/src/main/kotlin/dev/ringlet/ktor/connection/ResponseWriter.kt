package dev.ringlet.ktor.connection

import dev.ringlet.ktor.http.ByteQueue
import dev.ringlet.ktor.http.CHUNKED
import dev.ringlet.ktor.http.Fields
import dev.ringlet.ktor.http.HttpError
import dev.ringlet.ktor.http.appendField
import dev.ringlet.ktor.http.appendLineEnd
import dev.ringlet.ktor.http.appendStatusLine
import dev.ringlet.ktor.http.appendText
import dev.ringlet.ktor.http.hasToken
import io.ktor.http.HttpHeaders
import io.ktor.http.HttpMethod
import io.ktor.http.HttpStatusCode
import io.ktor.server.engine.BaseApplicationResponse.BodyLengthIsTooLong
import io.ktor.server.engine.BaseApplicationResponse.BodyLengthIsTooSmall
import io.ktor.util.cio.ChannelWriteException
import kotlinx.io.Buffer
import kotlinx.io.readTo

/**
 * Frames one response. It writes the headers that delimit the body itself, and holds the body to them, so that no
 * handler can shift the start of the next response. Only the loop's thread may use it.
 */
internal class ResponseWriter(private val exchange: Exchange) {
    private val connection = exchange.connection
    private val output = connection.outbound.queue
    private val request = exchange.head
    private var length = CHUNKED
    private var written = 0L
    private var isChunked = false

    var isBegun: Boolean = false
        private set
    var isFinished: Boolean = false
        private set
    var isUpgraded: Boolean = false
        private set

    /** Whether another request may follow. It is known once the response [isBegun]. */
    var keepsAlive: Boolean = false
        private set

    fun sendContinue() {
        if (isBegun) return
        output.appendStatusLine(HttpStatusCode.Continue)
        output.appendLineEnd()
        connection.responded()
    }

    /** Queues the head of a response whose body has this [length], or is [CHUNKED]. One with no body is finished. */
    fun begin(status: HttpStatusCode, fields: Fields, length: Long) {
        checkOpen()
        val code = status.value
        val hasBody = code >= 200 && code != 204 && code != 205 && code != 304
        val sendsBody = hasBody && request.line.method != HttpMethod.Head
        val endsByClose = sendsBody && length == CHUNKED && request.line.isHttp10
        val body = exchange.body
        this.length = length
        isBegun = true
        isChunked = hasBody && length == CHUNKED && !request.line.isHttp10
        keepsAlive = request.keepAlive && code >= 200 && !endsByClose && !connection.isStopping &&
            (body == null || (body.failure == null && !body.awaitsContinue)) &&
            fields.getAll(HttpHeaders.Connection).orEmpty().none { it.hasToken("close") }

        // Ktor knows every fault in a body as 400.
        output.appendStatusLine(body?.failure?.status?.takeIf { code == 400 } ?: status)
        appendFields(fields, withConnection = false)
        when {
            isChunked -> output.appendField(HttpHeaders.TransferEncoding, "chunked")

            hasBody && length != CHUNKED -> output.appendField(HttpHeaders.ContentLength, length.toString())

            // Its status does not tell a client that no body follows, as 204 and 304 do.
            code == 205 -> output.appendField(HttpHeaders.ContentLength, "0")
        }
        when {
            !keepsAlive -> output.appendField(HttpHeaders.Connection, "close")
            request.line.isHttp10 -> output.appendField(HttpHeaders.Connection, "keep-alive")
            else -> fields[HttpHeaders.Connection]?.let { output.appendField(HttpHeaders.Connection, it) }
        }
        output.appendLineEnd()
        if (sendsBody) connection.responded() else markFinished()
    }

    /** Queues the head of a change of protocol. What is written afterwards goes out as it is. */
    fun beginUpgrade(status: HttpStatusCode, fields: Fields) {
        checkOpen()
        exchange.body?.sendContinue()
        isBegun = true
        isUpgraded = true
        output.appendStatusLine(status)
        appendFields(fields, withConnection = true)
        output.appendLineEnd()
        connection.responded()
    }

    /** Queues as much from [offset] on as there is room for, and returns the count. */
    fun write(bytes: ByteArray, offset: Int): Int =
        writePart((bytes.size - offset).toLong()) { output.append(bytes, offset, it) }

    /** Queues as much as there is room for. */
    fun write(source: Buffer) {
        writePart(source.size) {
            output.reserve(it)
            source.readTo(output.bytes, output.end, output.end + it)
            output.end += it
        }
    }

    /** Counts bytes of a body of known length that went to the socket directly. */
    fun countSent(byteCount: Long) {
        written += byteCount
        connection.responded()
    }

    fun finish() {
        if (isFinished) return
        checkOpen()
        if (written < length) throw BodyLengthIsTooSmall(length, written)
        if (isChunked) output.append(LAST_CHUNK)
        markFinished()
    }

    /** Ends the connection with [error] if nothing was sent, or else with a body that the client sees is cut short. */
    fun abandon(error: HttpError) {
        if (!isBegun) output.appendRefusal(error, withBody = request.line.method != HttpMethod.Head)
        isBegun = true
        keepsAlive = false
        markFinished()
    }

    fun checkOpen() {
        connection.closedCause?.let { throw ChannelWriteException("The connection has closed", it) }
        if (isFinished) throw ChannelWriteException(exception = IllegalStateException("The response has ended"))
    }

    private inline fun writePart(available: Long, append: (Int) -> Unit): Int {
        if (available == 0L) return 0
        checkOpen()
        if (length != CHUNKED && available > length - written) throw BodyLengthIsTooLong(length)
        val byteCount = minOf(available, connection.outbound.room.toLong()).toInt()
        if (byteCount == 0) return 0
        if (isChunked) {
            output.appendText(byteCount.toString(16))
            output.appendLineEnd()
        }
        append(byteCount)
        if (isChunked) output.appendLineEnd()
        countSent(byteCount.toLong())
        return byteCount
    }

    private fun appendFields(fields: Fields, withConnection: Boolean) {
        for (index in 0 until fields.count) {
            val name = fields.name(index)
            val isOurs = name.equals(HttpHeaders.ContentLength, ignoreCase = true) ||
                name.equals(HttpHeaders.TransferEncoding, ignoreCase = true) ||
                (!withConnection && name.equals(HttpHeaders.Connection, ignoreCase = true))
            if (!isOurs) output.appendField(name, fields.value(index))
        }
    }

    private fun markFinished() {
        isFinished = true
        if (!keepsAlive) connection.outbound.end()
        connection.responded()
    }

    private companion object {
        val LAST_CHUNK = "0\r\n\r\n".toByteArray()
    }
}

/** Appends the engine's own last response on a connection. */
internal fun ByteQueue.appendRefusal(error: HttpError, withBody: Boolean) {
    val text = "${error.message}\n".toByteArray()
    appendStatusLine(error.status)
    appendField(HttpHeaders.ContentType, "text/plain; charset=UTF-8")
    appendField(HttpHeaders.ContentLength, text.size.toString())
    appendField(HttpHeaders.Connection, "close")
    appendLineEnd()
    if (withBody) append(text)
}
