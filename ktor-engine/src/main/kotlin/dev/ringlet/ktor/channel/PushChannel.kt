package dev.ringlet.ktor.channel

import io.ktor.utils.io.ByteWriteChannel
import io.ktor.utils.io.ClosedWriteChannelException
import io.ktor.utils.io.InternalAPI
import kotlinx.io.Sink

/** A channel whose flush hands the bytes to the transport, and so waits for a slow peer. It needs no coroutine. */
internal abstract class PushChannel :
    ChannelState(),
    ByteWriteChannel {
    @Volatile
    private var isClosed = false

    /**
     * Empties the buffer, and ends the output if this [isLast]. Ktor closes channels from coroutines that nobody waits
     * for, so last drains may repeat and overlap.
     */
    protected abstract suspend fun drain(isLast: Boolean)

    override val isClosedForWrite: Boolean get() = isClosed || closedCause != null

    @InternalAPI
    override val writeBuffer: Sink
        get() {
            checkNotCancelled()
            if (isClosed) throw ClosedWriteChannelException()
            return buffer
        }

    override suspend fun flush() {
        checkNotCancelled()
        if (!isClosed) send(isLast = false)
    }

    override suspend fun flushAndClose() {
        if (closedCause != null) return
        isClosed = true
        send(isLast = true)
    }

    override fun cancel(cause: Throwable?) {
        if (!isClosed) cancelWith(cause)
    }

    private suspend fun send(isLast: Boolean) {
        try {
            drain(isLast)
        } catch (thrown: Exception) {
            throw failure(thrown)
        }
    }
}
