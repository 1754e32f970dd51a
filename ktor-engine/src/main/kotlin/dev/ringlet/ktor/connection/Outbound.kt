package dev.ringlet.ktor.connection

import dev.ringlet.io.BufResult
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.RentStream
import dev.ringlet.ktor.http.ByteQueue
import java.net.SocketTimeoutException
import java.util.concurrent.ScheduledExecutorService
import kotlin.time.Duration

/**
 * Sends [queue] to a connection. Whatever gathers there between two flushes, or during a write, leaves in one write.
 * Only the loop's thread may use it.
 */
internal class Outbound(
    private val stream: RentStream,
    loop: ScheduledExecutorService,
    private val stallTimeout: Duration,
    private val events: TransportEvents,
) : Completion<BufResult<IoBuffer>> {
    val queue = ByteQueue()

    private val stall = Deadline(loop) {
        events.failed(SocketTimeoutException("The client has read nothing for $stallTimeout"))
    }
    private var buffer: IoBuffer? = null
    private var unsent = 0
    private var isWriting = false
    private var isEnding = false
    private var isShutDown = false
    private var isClosed = false

    /** The number of bytes that writers may still queue before they must wait. */
    val room: Int get() = maxOf(HIGH_WATER - queue.size, 0)

    val isDrained: Boolean get() = !isWriting && unsent == 0 && queue.size == 0

    fun flush() {
        if (isWriting || isClosed || isShutDown) return
        if (unsent == 0 && queue.size > 0) load()
        if (unsent > 0) {
            beginWrite()
            stream.submitWrite(checkNotNull(buffer), this)
        } else if (isEnding) {
            isShutDown = true
            stream.shutdownOutput()
        }
    }

    /** Shuts the output down once [queue] has been sent. */
    fun end() {
        isEnding = true
    }

    /** Marks the start of a write, which may be someone else's if this [isDrained]. */
    fun beginWrite() {
        isWriting = true
        stall.set(stallTimeout)
    }

    fun endWrite() {
        isWriting = false
        stall.clear()
    }

    fun close() {
        isClosed = true
        stall.close()
        dropBuffer()
    }

    override fun complete(result: BufResult<IoBuffer>?, failure: Throwable?) {
        endWrite()
        if (isClosed) return
        val error = failure ?: checkNotNull(result).error()
        if (error != null) return events.failed(error)
        unsent -= checkNotNull(result).count()
        if (isDrained && result.buffer().capacity() > KEPT_CAPACITY) dropBuffer()
        events.progressed()
    }

    private fun load() {
        unsent = queue.size
        if ((buffer?.capacity() ?: 0) < unsent) dropBuffer()
        val target = buffer ?: IoBuffer.allocate(maxOf(unsent, KEPT_CAPACITY)).also { buffer = it }
        target.writeBytes(queue.bytes, queue.start, unsent)
        queue.skip(unsent)
    }

    private fun dropBuffer() {
        buffer?.close()
        buffer = null
    }

    private companion object {
        const val KEPT_CAPACITY = 1024

        // A little under 64 KiB, so that a chunk and its framing fit a buffer of that size.
        const val HIGH_WATER = 64 * 1024 - 64
    }
}
