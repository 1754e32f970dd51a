@file:Suppress("NOTHING_TO_INLINE") // A suspending function of its own would allocate a frame for each call.

package dev.ringlet.bench.calls

import dev.ringlet.coroutines.readExact
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.RentReader
import dev.ringlet.io.RentWriter
import java.nio.ByteBuffer

// The steps that cases of several groups take.

internal fun IoBuffer.fill(messages: Messages, index: Int): IoBuffer =
    clear().writeBytes(messages.bytes, index * messages.size, messages.size)

internal fun ByteBuffer.fill(messages: Messages, index: Int): ByteBuffer =
    clear().put(messages.bytes, index * messages.size, messages.size).flip()

internal fun Messages.check(index: Int, buffer: IoBuffer, length: Int) =
    check(index, length, buffer.getByte(0), buffer.getByte(size - 1))

internal fun Messages.check(index: Int, buffer: ByteBuffer, length: Int) =
    check(index, length, buffer.get(0), buffer.get(size - 1))

internal suspend inline fun Style.writeAll(writer: RentWriter, buffer: IoBuffer): Int =
    call({ writer.submitWriteAll(buffer, it) }, { writer.writeAllAsync(buffer) }, { writer.writeAll(buffer) }).count()

/** Fills the array through the buffer, which makes the same copy as a `Socket` does. */
internal suspend inline fun Style.readFully(reader: RentReader, buffer: IoBuffer, into: ByteArray): Int {
    buffer.clear()
    val count = call(
        { reader.submitReadExact(buffer, into.size, it) },
        { reader.readExactAsync(buffer, into.size) },
        { reader.readExact(buffer, into.size) },
    ).count()
    buffer.readBytes(into, 0, count)
    return count
}
