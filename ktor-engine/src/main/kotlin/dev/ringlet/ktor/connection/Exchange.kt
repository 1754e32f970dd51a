package dev.ringlet.ktor.connection

import dev.ringlet.ktor.http.HttpError
import dev.ringlet.ktor.http.RequestHead
import io.ktor.http.HttpStatusCode
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.Job

/** One request and its response. Only the loop's thread may use it, but for the members that say otherwise. */
internal class Exchange(val connection: HttpConnection, val head: RequestHead) {
    val response = ResponseWriter(this)
    val body: RequestBody? = if (head.bodyLength == 0L) null else RequestBody(this)

    /** The call's coroutine, once it has been launched. */
    var job: Job? = null

    /** Told, perhaps several times, that the client seems to have left before its response. Any thread may set it. */
    @Volatile
    var onClientLeft: Runnable? = null

    private var isCallEnded = false

    /** Notes that the application is done with this exchange. Any thread may call it. */
    fun endCall() = connection.gate.run {
        isCallEnded = true
        connection.callEnded()
    }

    /** Clears up after a call that has ended, and tells whether the connection can go on to its next request. */
    fun settle(): Boolean {
        if (isCallEnded) {
            if (!response.isFinished) response.abandon(body?.failure ?: NO_RESPONSE)
            if (!response.keepsAlive) return true
            body?.discard()
        }
        return response.isFinished && (body == null || body.isOver)
    }

    fun clientLeft() {
        if (!response.isFinished) onClientLeft?.run()
    }

    /** Cancels the call of a connection that has closed, unless it had responded. */
    fun abandon(cause: Throwable) {
        if (response.isFinished || response.isUpgraded) return
        clientLeft()
        if (connection.settings.disconnectGrace.isFinite()) {
            job?.cancel(CancellationException("The connection has closed", cause))
        }
    }

    private companion object {
        val NO_RESPONSE = HttpError(HttpStatusCode.InternalServerError, "The call ended without a response")
    }
}
