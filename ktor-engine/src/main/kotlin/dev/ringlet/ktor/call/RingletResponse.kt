package dev.ringlet.ktor.call

import dev.ringlet.ktor.connection.Exchange
import dev.ringlet.ktor.connection.ResponseBody
import dev.ringlet.ktor.connection.UpgradedInput
import dev.ringlet.ktor.http.CHUNKED
import dev.ringlet.ktor.http.Fields
import dev.ringlet.ktor.http.decimal
import io.ktor.http.HttpHeaders
import io.ktor.http.HttpMethod
import io.ktor.http.HttpStatusCode
import io.ktor.http.content.OutgoingContent
import io.ktor.server.engine.BaseApplicationResponse
import io.ktor.server.response.ResponseHeaders
import io.ktor.utils.io.ByteReadChannel
import io.ktor.utils.io.ByteWriteChannel
import io.ktor.utils.io.InternalAPI
import io.ktor.utils.io.copyTo
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.withContext

/** Turns each kind of Ktor content into steps on the connection's loop. It may be called from any thread. */
internal class RingletResponse(private val owner: RingletCall, private val exchange: Exchange) :
    BaseApplicationResponse(owner) {
    private val gate = exchange.connection.gate
    private val writer = exchange.response
    private val fields = Fields()
    private var statusCode = HttpStatusCode.OK

    override val headers: ResponseHeaders = object : ResponseHeaders() {
        override fun engineAppendHeader(name: String, value: String) {
            require(name.isNotEmpty()) { "A header needs a name" }
            fields.add(name, value)
        }

        override fun get(name: String): String? = fields[name]

        override fun getEngineHeaderNames(): List<String> = fields.names().toList()

        override fun getEngineHeaderValues(name: String): List<String> = fields.getAll(name).orEmpty()
    }

    override fun setStatus(statusCode: HttpStatusCode) {
        require(statusCode.value in 100..999) { "A status code must have three digits, but is ${statusCode.value}" }
        this.statusCode = statusCode
    }

    override suspend fun respondOutgoingContent(content: OutgoingContent) {
        val transfer = FileTransfer.of(content, exchange) ?: return super.respondOutgoingContent(content)
        return respondFile(content, transfer)
    }

    override suspend fun respondNoContent(content: OutgoingContent.NoContent) = gate.await {
        // Ktor appends a length of 0 after the one with which a HEAD handler describes the body that GET would bring.
        val described = fields[HttpHeaders.ContentLength]?.takeIf { exchange.head.line.method == HttpMethod.Head }
        writer.begin(statusCode, fields, described?.let(::decimal) ?: declaredLength())
        writer.finish()
        true
    }

    override suspend fun respondFromBytes(bytes: ByteArray) {
        val size = bytes.size.toLong()
        val length = declaredLength()
        if (length != CHUNKED && size > length) throw BodyLengthIsTooLong(length)
        if (size < length) throw BodyLengthIsTooSmall(length, size)
        var sent = 0
        return gate.await {
            if (!writer.isBegun) writer.begin(statusCode, fields, size)
            if (!writer.isFinished) sent += writer.write(bytes, sent)
            if (sent == bytes.size) writer.finish()
            writer.isFinished
        }
    }

    // Ktor runs these writers on Dispatchers.IO on every engine, so applications block in them.
    override suspend fun respondWriteChannelContent(content: OutgoingContent.WriteChannelContent) =
        stream { channel -> withContext(Dispatchers.IO) { content.writeTo(channel) } }

    override suspend fun respondFromChannel(readChannel: ByteReadChannel) = stream { channel ->
        readChannel.copyTo(channel)
        readChannel.closedCause?.let { throw it }
    }

    override suspend fun responseChannel(): ByteWriteChannel = ResponseBody(exchange)

    override suspend fun respondUpgrade(upgrade: OutgoingContent.ProtocolUpgrade) {
        gate.await {
            writer.beginUpgrade(statusCode, fields)
            true
        }
        val input = UpgradedInput(exchange.connection)
        val output = responseChannel()
        try {
            upgrade.upgrade(input, output, owner.dispatcher, owner.dispatcher).join()
            output.flushAndClose()
        } finally {
            input.cancel(null)
            output.cancel(null)
        }
    }

    @OptIn(InternalAPI::class)
    private suspend fun respondFile(content: OutgoingContent, transfer: FileTransfer) {
        transfer.send {
            commitHeaders(content)
            val length = declaredLength()
            if (beginStream(length)) length else null
        }
        isSent = true
    }

    /** Ends the body only if [produce] returns, so that a client can tell a failed body from a whole one. */
    private suspend inline fun stream(produce: (ByteWriteChannel) -> Unit) {
        if (!beginStream(declaredLength())) return
        val channel = responseChannel()
        try {
            produce(channel)
            channel.flushAndClose()
            channel.closedCause?.let { throw it }
        } catch (cause: Throwable) {
            channel.cancel(cause)
            throw cause
        }
    }

    /** Queues the head, and tells whether a body must follow. */
    private suspend fun beginStream(length: Long): Boolean {
        var needsBody = false
        gate.await {
            // The response may be made from the request's body, and the head is the last chance to ask for that.
            if (statusCode.value < 300) exchange.body?.sendContinue()
            writer.begin(statusCode, fields, length)
            needsBody = !writer.isFinished
            true
        }
        return needsBody
    }

    // Ktor appends the content's own framing header last, after any that the handler set for another form of it.
    private fun declaredLength(): Long {
        for (index in fields.count - 1 downTo 0) {
            val name = fields.name(index)
            if (name.equals(HttpHeaders.TransferEncoding, ignoreCase = true)) break
            if (name.equals(HttpHeaders.ContentLength, ignoreCase = true)) return decimal(fields.value(index))
        }
        return CHUNKED
    }
}
