package dev.ringlet.ktor.call

import dev.ringlet.coroutines.RingIO
import dev.ringlet.coroutines.awaitOperation
import dev.ringlet.coroutines.size
import dev.ringlet.fs.RingFile
import dev.ringlet.http.BodyWriter
import dev.ringlet.http.HttpExchange
import dev.ringlet.http.HttpVersion
import dev.ringlet.io.Operation
import dev.ringlet.ktor.channel.RequestChannel
import dev.ringlet.ktor.channel.ResponseChannel
import dev.ringlet.ktor.channel.checkNotBlockingLoop
import io.ktor.http.HttpStatusCode
import io.ktor.http.content.OutgoingContent
import io.ktor.server.engine.BaseApplicationResponse
import io.ktor.server.engine.BaseApplicationResponse.BodyLengthIsTooLong
import io.ktor.server.engine.BaseApplicationResponse.BodyLengthIsTooSmall
import io.ktor.utils.io.ByteReadChannel
import io.ktor.utils.io.ByteWriteChannel
import io.ktor.utils.io.InternalAPI
import io.ktor.utils.io.copyTo
import io.ktor.utils.io.writeFully
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeoutOrNull
import java.io.IOException
import java.nio.file.Path
import java.nio.file.StandardOpenOption
import java.util.concurrent.TimeUnit
import dev.ringlet.http.Headers as Fields

/** Sends each kind of Ktor content through the exchange. It may be called from any thread. */
internal class RingletResponse(private val owner: RingletCall, private val exchange: HttpExchange) :
    BaseApplicationResponse(owner) {
    private var statusCode = HttpStatusCode.OK
    private var trailerSource: OutgoingContent? = null
    private val isHead: Boolean get() = exchange.method() == "HEAD"
    private val sendsBody: Boolean get() = !isHead && statusCode.value.let { it != 204 && it != 205 && it != 304 }

    override val headers = ResponseFields(exchange.responseHeaders())

    override fun setStatus(statusCode: HttpStatusCode) {
        require(statusCode.value in 100..999) { "A status code must have three digits, but is ${statusCode.value}" }
        this.statusCode = statusCode
    }

    override suspend fun respondOutgoingContent(content: OutgoingContent) {
        // A wrapper comes here before its delegate. Ktor sends trailers over HTTP/2 alone.
        if (exchange.version() == HttpVersion.HTTP_2 && trailerSource?.trailers() == null) trailerSource = content
        val file = content.localFile()?.takeIf { trailers() == null } ?: return super.respondOutgoingContent(content)
        return respondFile(content, file)
    }

    override suspend fun respondNoContent(content: OutgoingContent.NoContent) = when {
        statusCode.value < 200 -> respondWithInterimStatus()
        sendsBody -> respondFromBytes(ByteArray(0))
        else -> start(commit(), if (isHead) headers.describedLength else headers.declaredLength).end()
    }

    override suspend fun respondFromBytes(bytes: ByteArray) {
        val length = headers.declaredLength
        if (length in 0..<bytes.size) throw BodyLengthIsTooLong(length)
        if (bytes.size < length) throw BodyLengthIsTooSmall(length, bytes.size.toLong())
        return if (trailers() == null) send(bytes) else stream { it.writeFully(bytes) }
    }

    // Ktor's own engines run these writers on Dispatchers.IO, so applications block in them.
    override suspend fun respondWriteChannelContent(content: OutgoingContent.WriteChannelContent) = stream { channel ->
        withContext(Dispatchers.RingIO) {
            content.writeTo(channel)
            channel.flushAndClose()
        }
    }

    override suspend fun respondFromChannel(readChannel: ByteReadChannel) = stream { channel ->
        val length = headers.declaredLength
        if (length > 0) {
            // The last byte would make the response look whole, although its source may go on: a plugin's file may have
            // been replaced by a longer one. So it waits for the source's end, but not for long.
            readChannel.copyTo(channel, length - 1)
            withTimeoutOrNull(MAX_WAIT_FOR_END_MILLIS) { readChannel.awaitContent(2) }
        }
        readChannel.copyTo(channel)
        readChannel.closedCause?.let { throw it }
    }

    override suspend fun responseChannel(): ResponseChannel {
        val status = commit()
        val length = headers.declaredLength
        return ResponseChannel(exchange.loop(), length, ::trailers, outlivesClient = true) { start(status, length) }
    }

    override suspend fun respondUpgrade(upgrade: OutgoingContent.ProtocolUpgrade) {
        commit()
        val stream = exchange.upgrade()
        val input = RequestChannel(stream.input(), exchange.loop())
        val output = ResponseChannel(exchange.loop(), -1, { null }, outlivesClient = false, stream::output)
        try {
            upgrade.upgrade(input, output, owner.dispatcher, owner.dispatcher).join()
            output.flushAndClose()
            output.awaitSent()
        } finally {
            input.cancel(null)
            output.cancel(null)
            stream.close()
        }
    }

    /** Opens the file first, so that a missing one can get a response of its own, and its length is the open file's. */
    @OptIn(InternalAPI::class)
    private suspend fun respondFile(content: OutgoingContent, path: Path) {
        awaitOperation { RingFile.submitOpen(exchange.loop(), path, READ_ONLY, it) }.use { file ->
            commitHeaders(content)
            val bytes = if (sendsBody) file.readIfSmall(headers.declaredLength) else null
            if (bytes != null) {
                send(bytes)
            } else {
                val length = file.size()
                try {
                    awaitOperation<Void?> { exchange.submitRespondFile(commit(), file, 0, length, it) }
                } catch (cause: IOException) {
                    if (!owner.hasClientClosed) throw cause
                }
            }
        }
        isSent = true
    }

    /** As on Ktor's Netty engine, a client that has gone is no failure, so the handler goes on with its work. */
    private suspend fun send(bytes: ByteArray) {
        val queued = CompletableDeferred<Unit>()
        val sending = exchange.submitRespond(commit(), bytes) { _, _ -> queued.complete(Unit) }
        if (!queued.isCompleted) return awaitQueued(queued, sending)
    }

    private suspend fun awaitQueued(queued: Job, sending: Operation<*>) = try {
        checkNotBlockingLoop()
        queued.join()
    } finally {
        if (!queued.isCompleted) sending.cancel()
    }

    /** Ends the body only if [produce] returns, so that a client can tell a failed body from a whole one. */
    private suspend inline fun stream(produce: (ByteWriteChannel) -> Unit) {
        if (!sendsBody) return start(commit(), headers.declaredLength).end()
        val channel = responseChannel()
        // The head leaves with the first flush if that comes soon, which saves the stream route a send.
        val headTimer = exchange.loop().schedule(channel::startSending, MAX_HEAD_DELAY_MILLIS, TimeUnit.MILLISECONDS)
        try {
            produce(channel)
            channel.flushAndClose()
            channel.awaitSent()
            channel.closedCause?.let { throw it }
        } catch (cause: Throwable) {
            channel.cancel(cause)
            channel.startSending()
            exchange.abort()
            throw cause
        } finally {
            headTimer.cancel(false)
        }
    }

    /** No final response can follow, since Ktor sends one response only. */
    private fun respondWithInterimStatus() {
        val status = commit()
        if (status == HttpStatusCode.SwitchingProtocols.value) return exchange.upgrade().close()
        exchange.inform(status, exchange.responseHeaders())
        exchange.abort()
    }

    /** Fixes the head, and returns its status. */
    private fun commit(): Int {
        headers.isFrozen = true
        // Ktor knows every fault in a body as 400.
        val fault = if (statusCode.value == 400) owner.request.body?.faultStatus else null
        val status = fault?.let(HttpStatusCode::fromValue) ?: statusCode
        if (status !== HttpStatusCode.OK) exchange.setReason(status.description)
        return status.value
    }

    private fun start(status: Int, length: Long): BodyWriter =
        if (length < 0) exchange.startResponse(status) else exchange.startResponse(status, length)

    private fun trailers(): Fields? = trailerSource?.trailers()?.takeUnless { it.isEmpty() }?.toFields()

    private companion object {
        const val MAX_HEAD_DELAY_MILLIS = 10L
        const val MAX_WAIT_FOR_END_MILLIS = 1_000L
        val READ_ONLY = setOf(StandardOpenOption.READ)
    }
}
