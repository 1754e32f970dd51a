package dev.ringlet.ktor.connection

import dev.ringlet.io.BufResult
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.RentReader
import dev.ringlet.ktor.http.ByteQueue
import dev.ringlet.ktor.http.CRLF_BYTES
import dev.ringlet.ktor.http.HeadLimits

/**
 * Reads a connection into [queue]. It reads ahead, up to a limit, which is also how a client's leaving is seen while a
 * handler runs. Only the loop's thread may use it.
 */
internal class Inbound(private val reader: RentReader, limits: HeadLimits, private val events: TransportEvents) :
    Completion<BufResult<IoBuffer>> {
    val queue = ByteQueue()

    /** True once the client has ended its output. [queue] may still hold bytes. */
    var isEnded: Boolean = false
        private set

    /** The number of reads that brought bytes. */
    var arrivals: Long = 0
        private set

    // The parsers consume whole lines, so the longest must fit.
    private val readAhead = maxOf(LARGE_READ, limits.requestLineBytes + CRLF_BYTES, limits.headerBytes)
    private var buffer: IoBuffer? = null
    private var capacity = SMALL_READ
    private var isReading = false

    /** True if no read is in flight, although more may come. */
    val isStalled: Boolean get() = !isReading && !isEnded

    /** Starts a read, unless one is in flight or enough is queued. */
    fun fill() {
        if (!isStalled || queue.size >= readAhead) return
        val target = buffer ?: IoBuffer.allocate(capacity).also { buffer = it }
        isReading = true
        reader.submitRead(target, this)
    }

    fun close() {
        isEnded = true
        dropBuffer()
    }

    override fun complete(result: BufResult<IoBuffer>?, failure: Throwable?) {
        isReading = false
        if (isEnded) return
        val error = failure ?: checkNotNull(result).error()
        if (error != null) return events.failed(error)
        if (checkNotNull(result).isEof) close() else take(result.buffer(), result.count())
        events.progressed()
    }

    private fun take(filled: IoBuffer, byteCount: Int) {
        queue.reserve(byteCount)
        filled.readBytes(queue.bytes, queue.end, byteCount)
        queue.end += byteCount
        arrivals++
        // Uploads get large reads, and connections that idle between small requests hold little.
        val next = when {
            byteCount == capacity -> LARGE_READ
            byteCount < SMALL_READ -> SMALL_READ
            else -> capacity
        }
        if (next != capacity) dropBuffer()
        capacity = next
    }

    private fun dropBuffer() {
        buffer?.close()
        buffer = null
    }

    private companion object {
        const val SMALL_READ = 2 * 1024
        const val LARGE_READ = 64 * 1024
    }
}
