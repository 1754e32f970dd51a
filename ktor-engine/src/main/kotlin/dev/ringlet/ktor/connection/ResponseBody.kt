package dev.ringlet.ktor.connection

import dev.ringlet.ktor.channel.PushChannel

/** The body of a response that has begun, or the output of an upgraded connection. One writer on any thread. */
internal class ResponseBody(private val exchange: Exchange) : PushChannel() {
    private val gate = exchange.connection.gate

    override suspend fun drain(isLast: Boolean) = gate.await {
        checkNotCancelled()
        val response = exchange.response
        if (!isLast && !response.isFinished) response.checkOpen()
        response.write(buffer)
        if (isLast && buffer.exhausted()) response.finish()
        buffer.exhausted()
    }

    override fun onCancel() = gate.post(gate::wake)
}
