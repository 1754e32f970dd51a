package dev.ringlet.ktor.connection

import dev.ringlet.io.RentStream
import dev.ringlet.ktor.http.HeadParser
import dev.ringlet.ktor.http.HttpError
import io.ktor.http.HttpStatusCode
import io.ktor.util.logging.debug
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Job
import java.io.EOFException
import java.io.IOException
import java.nio.channels.ClosedChannelException
import kotlin.time.Duration.Companion.seconds

/**
 * One HTTP/1 connection, as a state machine that every event moves through [run]. A handler that does not suspend is
 * run, and its response queued, inside the completion of the read that brought its request; one write then carries the
 * responses to everything that read brought. Only the loop's thread may use it.
 *
 * @param stopping completes when the connection should close: at once if idle, or else after the request in progress
 * @param startCall starts the application's call for an exchange, which must end with [Exchange.endCall]
 */
internal class HttpConnection(
    val stream: RentStream,
    val gate: LoopGate,
    val settings: ConnectionSettings,
    private val stopping: Job,
    private val startCall: (Exchange) -> Job,
) : TransportEvents,
    Runnable {
    /** What the connection waits for from its client. */
    private enum class Wait { NOTHING, REQUEST, HEAD, BODY, CLOSE }

    val inbound = Inbound(stream, settings.limits, this)
    val outbound = Outbound(stream, gate.loop, settings.idleTimeout, this)

    /** Why the connection closed, or null while it is open. */
    var closedCause: Throwable? = null
        private set

    val isStopping: Boolean get() = stopping.isCompleted

    private val parser = HeadParser(settings.limits)
    private val inputDeadline = Deadline(gate.loop, ::inputTimedOut)
    private val disconnectDeadline = Deadline(gate.loop) { failed(EOFException("The client has gone")) }
    private val closed = CompletableDeferred<Unit>()
    private var exchange: Exchange? = null
    private var waitingFor = Wait.NOTHING
    private var arrivalsSeen = 0L
    private var runningCalls = 0
    private var isFresh = true
    private var isLastServed = false
    private var isRunning = false
    private var isDue = false

    /** Serves requests until the connection closes. Calls that have responded may outlive it. */
    suspend fun serve() {
        val stopListener = stopping.invokeOnCompletion { gate.post(this) }
        try {
            run()
            closed.await()
        } finally {
            stopListener.dispose()
            close(ClosedChannelException())
        }
    }

    /** Asks for a [run] soon, but not on the caller's stack, which may be a handler's. */
    fun changed() {
        if (!isDue && !isRunning) gate.post(this)
        isDue = true
    }

    /** Notes that a response has grown, which shows that its call is still at work. */
    fun responded() {
        disconnectDeadline.clear()
        changed()
    }

    fun callEnded() {
        runningCalls--
        changed()
    }

    override fun progressed() = if (isRunning) changed() else run()

    override fun failed(cause: Throwable) {
        if (closedCause != null) return
        if (cause is IOException) {
            settings.log.debug { "Closing $stream: $cause" }
        } else {
            settings.log.error("Closing $stream", cause)
        }
        close(cause)
    }

    override fun run() {
        isRunning = true
        try {
            do {
                advance()
                // What the handlers changed, advance has seen. Only a completion from here on calls for another round.
                isDue = false
                outbound.flush()
                inbound.fill()
            } while (isDue)
        } catch (cause: Throwable) {
            failed(cause)
        } finally {
            isRunning = false
        }
        gate.wake()
    }

    private fun advance() {
        while (closedCause == null) {
            val current = exchange
            when {
                current != null -> if (current.settle()) finish(current) else return watch(current)
                isLastServed -> return linger()
                outbound.room == 0 || runningCalls >= MAX_RUNNING_CALLS -> return waitFor(Wait.NOTHING)
                !beginNext() -> return
            }
        }
    }

    /** Starts the next exchange, or gives up on there being one. Returns false if it must wait for the client. */
    private fun beginNext(): Boolean {
        val head = try {
            parser.parse(inbound.queue)
        } catch (error: HttpError) {
            refuse(error)
            return true
        }
        when {
            head != null -> {
                waitFor(Wait.NOTHING)
                isFresh = false
                runningCalls++
                val next = Exchange(this, head)
                exchange = next
                next.job = startCall(next)
            }

            !inbound.isEnded -> {
                awaitRequest()
                return false
            }

            parser.isMidRequest(inbound.queue) ->
                refuse(HttpError(HttpStatusCode.BadRequest, "The request is cut short"))

            else -> isLastServed = true
        }
        return true
    }

    private fun awaitRequest() {
        when {
            parser.isMidRequest(inbound.queue) -> waitFor(Wait.HEAD)
            isStopping && outbound.isDrained -> close(ClosedChannelException())
            else -> waitFor(if (isFresh) Wait.HEAD else Wait.REQUEST)
        }
        inbound.queue.trim()
        outbound.queue.trim()
    }

    private fun finish(done: Exchange) {
        exchange = null
        disconnectDeadline.clear()
        if (!done.response.keepsAlive || done.body?.failure != null) isLastServed = true
    }

    private fun watch(current: Exchange) {
        if (arrivalsSeen != inbound.arrivals) waitFor(Wait.NOTHING)
        arrivalsSeen = inbound.arrivals
        waitFor(if (current.body?.isStarved == true) Wait.BODY else Wait.NOTHING)
        if (!inbound.isEnded || current.response.isUpgraded) return
        // A client that has only ended its output looks the same as one that has left, so silence decides.
        current.clientLeft()
        when {
            !outbound.isDrained -> disconnectDeadline.clear()
            !disconnectDeadline.isSet -> disconnectDeadline.set(settings.disconnectGrace)
        }
    }

    // Closing with input unread makes the kernel reset the connection, and the client may lose the last response.
    private fun linger() {
        outbound.end()
        inbound.queue.skip(inbound.queue.size)
        when {
            !outbound.isDrained -> waitFor(Wait.NOTHING)
            inbound.isEnded -> close(ClosedChannelException())
            else -> waitFor(Wait.CLOSE)
        }
    }

    private fun waitFor(wait: Wait) {
        if (wait == waitingFor) return
        waitingFor = wait
        when (wait) {
            Wait.NOTHING -> inputDeadline.clear()
            Wait.HEAD -> inputDeadline.set(settings.headerTimeout)
            Wait.REQUEST, Wait.BODY -> inputDeadline.set(settings.idleTimeout)
            Wait.CLOSE -> inputDeadline.set(LINGER)
        }
    }

    private fun inputTimedOut() {
        fun timeout(reason: String) = HttpError(HttpStatusCode.RequestTimeout, reason)
        when (waitingFor) {
            Wait.HEAD -> refuse(timeout("The request's headers took more than ${settings.headerTimeout}"))
            Wait.BODY -> exchange?.body?.fail(timeout("The request's body paused for ${settings.idleTimeout}"))
            Wait.REQUEST -> isLastServed = true
            Wait.CLOSE, Wait.NOTHING -> close(ClosedChannelException())
        }
        run()
    }

    private fun refuse(error: HttpError) {
        settings.log.debug { "Refusing a request on $stream: ${error.message}" }
        outbound.queue.appendRefusal(error, withBody = !parser.isHeadRequest(inbound.queue))
        isLastServed = true
    }

    private fun close(cause: Throwable) {
        if (closedCause != null) return
        closedCause = cause
        inputDeadline.close()
        disconnectDeadline.close()
        inbound.close()
        outbound.close()
        stream.close()
        exchange?.abandon(cause)
        closed.complete(Unit)
        gate.wake()
    }

    private companion object {
        // Calls that go on after their response.
        const val MAX_RUNNING_CALLS = 32
        val LINGER = 2.seconds
    }
}
