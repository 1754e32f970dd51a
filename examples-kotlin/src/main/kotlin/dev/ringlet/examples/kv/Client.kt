package dev.ringlet.examples.kv

import dev.ringlet.coroutines.awaitShutdownOutput
import dev.ringlet.coroutines.receiveAsFlow
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.withTimeoutOrNull
import kotlin.time.Duration.Companion.seconds

private const val MAX_BATCH = 256

/** Answers pipelined requests in batches, each with one visit to a shard and one write. */
internal suspend fun serveClient(stream: TcpStream, shards: List<Shard>) {
    RequestReader(stream).use { requests ->
        ReplyWriter(stream).use { replies ->
            do {
                val batch = Batch(shards)
                try {
                    while (batch.size < MAX_BATCH && !batch.isLast) batch.plan(requests.poll() ?: break)
                } catch (e: ProtocolException) {
                    batch.endWith(Reply.error("ERR Protocol error: ${e.message}"))
                }
                replies.send(batch.run())
            } while (!batch.isLast && (batch.size == MAX_BATCH || requests.fill()))
        }
    }
    // Closing with unread input would reset the connection, and the client could miss the last reply.
    stream.awaitShutdownOutput()
    withTimeoutOrNull(2.seconds) { stream.receiveAsFlow().collect(IoBuffer::close) }
}
