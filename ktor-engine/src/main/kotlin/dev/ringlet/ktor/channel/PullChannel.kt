package dev.ringlet.ktor.channel

import io.ktor.utils.io.ByteReadChannel
import io.ktor.utils.io.InternalAPI
import kotlinx.io.Source

/** A channel that fetches bytes when its reader asks for them, so it needs no coroutine and holds little. */
internal abstract class PullChannel :
    ChannelState(),
    ByteReadChannel {
    /** True once the last byte is in the buffer. */
    @Volatile
    protected var isEnded: Boolean = false

    /** Adds to the buffer, or sets [isEnded]. */
    protected abstract suspend fun fill()

    override val isClosedForRead: Boolean get() = closedCause != null || (isEnded && buffer.exhausted())

    @InternalAPI
    override val readBuffer: Source
        get() {
            checkNotCancelled()
            return buffer
        }

    override suspend fun awaitContent(min: Int): Boolean {
        checkNotCancelled()
        try {
            while (buffer.size < min && !isEnded) fill()
        } catch (thrown: Exception) {
            throw failure(thrown)
        }
        return buffer.size >= min
    }

    override fun cancel(cause: Throwable?) {
        if (!isEnded) cancelWith(cause)
    }
}
