package dev.ringlet.ktor

import dev.ringlet.io.RentReader
import dev.ringlet.io.RentStream
import dev.ringlet.io.RentWriter
import dev.ringlet.ktor.channel.ReaderChannel
import dev.ringlet.ktor.channel.WriterChannel
import io.ktor.utils.io.ByteReadChannel
import io.ktor.utils.io.ByteWriteChannel

/**
 * Returns a Ktor channel that reads from this reader whenever it is asked for bytes that it does not hold.
 *
 * One coroutine at a time may read it, on any thread. A cancelled read loses no byte. Cancelling the channel, from any
 * thread, ends the read in flight. The channel holds nothing that must be released, and never closes this reader.
 */
public fun RentReader.asByteReadChannel(): ByteReadChannel = ReaderChannel(this)

/**
 * Returns a Ktor channel whose `flush` returns when this writer has taken every byte.
 *
 * One coroutine at a time may write to it, on any thread. After a cancelled flush, the next one sends the rest.
 * Cancelling the channel, from any thread, ends the write in flight. `flushAndClose` also shuts down the output of a
 * [RentStream]. The channel holds nothing that must be released, and never closes this writer.
 */
public fun RentWriter.asByteWriteChannel(): ByteWriteChannel = WriterChannel(this)
