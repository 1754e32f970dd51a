package dev.ringlet.ktor.connection

/** What the two halves of a connection report, on its loop. */
internal interface TransportEvents {
    /** Bytes came or went, or a direction ended. */
    fun progressed()

    /** The connection is of no more use. */
    fun failed(cause: Throwable)
}
