package dev.ringlet.examples.kv

import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.RentWriter

/** A reply, as the lines that go on the wire. A value is not copied until it is sent. Immutable. */
internal class Reply private constructor(val lines: List<String>) {
    companion object {
        val OK = Reply(listOf("+OK"))
        val PONG = Reply(listOf("+PONG"))

        /** The message may quote a client, whose line breaks must not end it. */
        fun error(message: String) = Reply(listOf("-" + message.replace('\r', ' ').replace('\n', ' ')))

        fun integer(value: Long) = Reply(listOf(":$value"))

        fun bulk(value: String?) = Reply(if (value == null) listOf("$-1") else listOf("$${value.length}", value))

        fun array(values: List<String>) = Reply(listOf("*${values.size}") + values.flatMap { bulk(it).lines })
    }
}

private val LINE_END = "\r\n".toByteArray()

/** Sends replies through one buffer, so a client that does not read holds up only itself. For one coroutine. */
internal class ReplyWriter(private val sink: RentWriter) : AutoCloseable {
    private val buffer = IoBuffer.allocate(16 * 1024)

    suspend fun send(replies: List<Reply>) {
        for (reply in replies) {
            for (line in reply.lines) {
                append(line.toByteArray(Charsets.ISO_8859_1))
                append(LINE_END)
            }
        }
        if (buffer.readableBytes() > 0) sink.writeAll(buffer)
    }

    override fun close() = buffer.close()

    private suspend fun append(bytes: ByteArray) {
        var done = 0
        while (done < bytes.size) {
            if (buffer.writableBytes() == 0) sink.writeAll(buffer)
            val count = minOf(bytes.size - done, buffer.writableBytes())
            buffer.writeBytes(bytes, done, count)
            done += count
        }
    }
}
