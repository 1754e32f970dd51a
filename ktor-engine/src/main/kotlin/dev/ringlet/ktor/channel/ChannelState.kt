package dev.ringlet.ktor.channel

import kotlinx.io.Buffer
import java.io.IOException

/** What the channels of both directions share: a buffer, and the failure that ends them. */
internal abstract class ChannelState {
    /** It belongs to the channel's one user, who lends it to the transport for the length of a suspend call. */
    protected val buffer = Buffer()

    @Volatile
    var closedCause: Throwable? = null
        private set

    /** Makes the suspend call in progress, if any, end soon. Any thread may call it. */
    protected abstract fun onCancel()

    protected fun cancelWith(cause: Throwable?) {
        if (closedCause != null) return
        closedCause = cause ?: IOException("The channel was cancelled")
        onCancel()
    }

    protected fun checkNotCancelled() {
        closedCause?.let { throw it }
    }

    /** Ends the channel with what its transport threw, and returns the exception for the caller. */
    protected fun failure(thrown: Exception): Throwable {
        // A cancelled caller, or a misuse such as blocking a loop, leaves the transport sound.
        if (thrown !is IllegalStateException && closedCause == null) closedCause = thrown
        return closedCause ?: thrown
    }
}
