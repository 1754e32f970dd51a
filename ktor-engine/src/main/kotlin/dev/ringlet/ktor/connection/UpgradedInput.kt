package dev.ringlet.ktor.connection

import dev.ringlet.ktor.channel.PullChannel
import io.ktor.util.cio.ChannelReadException

/** What the client sends after a change of protocol, starting with what was read ahead. One reader on any thread. */
internal class UpgradedInput(private val connection: HttpConnection) : PullChannel() {
    override suspend fun fill() = connection.gate.await {
        checkNotCancelled()
        val input = connection.inbound.queue
        val byteCount = input.size
        if (byteCount > 0) {
            buffer.write(input.bytes, input.start, input.end)
            input.skip(byteCount)
            if (connection.inbound.isStalled) connection.changed()
        } else {
            input.trim()
            connection.closedCause?.let { throw ChannelReadException("The connection has closed", it) }
            isEnded = connection.inbound.isEnded
        }
        byteCount > 0 || isEnded
    }

    override fun onCancel() = connection.gate.post(connection.gate::wake)
}
