package dev.ringlet.ktor.connection

import dev.ringlet.ktor.channel.PullChannel
import dev.ringlet.ktor.http.BodyDecoder
import dev.ringlet.ktor.http.HttpError
import io.ktor.http.HttpStatusCode
import io.ktor.server.plugins.BadRequestException
import io.ktor.util.cio.ChannelReadException
import kotlinx.io.Buffer

/** A request's body. As a channel it serves one reader on any thread; its other members belong to the loop. */
internal class RequestBody(private val exchange: Exchange) : PullChannel() {
    private val connection = exchange.connection
    private val decoder = BodyDecoder(exchange.head.bodyLength, connection.settings.limits)
    private var isDiscarding = false
    private var starvedAt = -1L

    /** Why the rest of the body, and so the start of the next request, cannot be found. */
    var failure: HttpError? = null
        private set

    /** True while the client owes bytes that someone has asked for. */
    val isStarved: Boolean get() = !isOver && starvedAt == connection.inbound.arrivals

    /** True while the client may be holding the body back until it gets `100 Continue`. */
    var awaitsContinue: Boolean = exchange.head.expectsContinue
        private set

    val isOver: Boolean get() = decoder.isDone || failure != null

    init {
        // A small body came with its head, and its reader then never needs the loop.
        decode(buffer)
        isEnded = decoder.isDone
        if (isEnded) awaitsContinue = false
    }

    fun sendContinue() {
        if (awaitsContinue) exchange.response.sendContinue()
        awaitsContinue = false
    }

    fun discard() {
        isDiscarding = true
        decode(null)
        starvedAt = connection.inbound.arrivals
    }

    fun fail(error: HttpError) {
        failure = error
    }

    override suspend fun fill() = connection.gate.await {
        checkNotCancelled()
        check(!isDiscarding) { "The request's body cannot be read after its call has ended" }
        sendContinue()
        val before = buffer.size
        decode(buffer)
        isEnded = decoder.isDone
        val progressed = isEnded || buffer.size > before
        // The run that this asks for wakes this step again, so a step that finds nothing new must not ask.
        if (!isStarved) connection.changed()
        if (!progressed) {
            starvedAt = connection.inbound.arrivals
            throwIfFailed()
        }
        progressed
    }

    override fun onCancel() = connection.gate.post(connection.gate::wake)

    private fun throwIfFailed() {
        failure?.let { throw BadRequestException(it.message, it) }
        connection.closedCause?.let { throw ChannelReadException("The connection has closed", it) }
    }

    private fun decode(sink: Buffer?) {
        if (isOver) return
        try {
            decoder.decode(connection.inbound.queue, sink)
            if (!decoder.isDone && connection.inbound.isEnded && connection.closedCause == null) {
                fail(HttpError(HttpStatusCode.BadRequest, "The request's body is cut short"))
            }
        } catch (error: HttpError) {
            fail(error)
        }
    }
}
