package dev.ringlet.coroutines

import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.BufferedRentWriter
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.LengthPrefix
import dev.ringlet.io.MessageWriter
import dev.ringlet.io.RentReader
import dev.ringlet.io.RentWriter
import dev.ringlet.io.op.MessageQueue
import dev.ringlet.io.op.Pieces
import dev.ringlet.io.op.ReadAhead
import dev.ringlet.loop.Loop
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.coroutineContext

/**
 * Returns the next line without its LF or CRLF, or null at the end of the stream. A longer one than [maxBytes] throws an
 * `IOException`. After a cancel or a failure the line is still unread.
 */
public suspend fun BufferedRentReader.readLine(maxBytes: Int): String? = next(Pieces.LINE, maxBytes)

/**
 * Returns the bytes before the next [delimiter], or null at the end of the stream. A frame that is longer than [maxBytes]
 * or cut short throws an `IOException`. After a cancel or a failure the frame is still unread.
 */
public suspend fun BufferedRentReader.readUntil(delimiter: ByteArray, maxBytes: Int): ByteArray? =
    next(Pieces.until(delimiter), maxBytes)

/**
 * Returns the payload of the next length-prefixed frame, or null at the end of the stream. A frame that is longer than
 * [maxBytes] or cut short throws an `IOException`. After a cancel or a failure the frame is still unread.
 */
public suspend fun BufferedRentReader.readFrame(prefix: LengthPrefix, maxBytes: Int): ByteArray? =
    next(Pieces.frame(prefix), maxBytes)

/** Waits until [byteCount] bytes are buffered, and returns false if the stream ends first. A cancel loses none of them. */
public suspend fun BufferedRentReader.request(byteCount: Int): Boolean = next(Pieces.REQUEST, byteCount)

/** As [readBytes], and leaves the bytes unread. */
public suspend fun BufferedRentReader.peek(byteCount: Int): ByteArray = next(Pieces.PEEK, byteCount)

/**
 * Reads [byteCount] bytes, or throws: `EOFException` if the stream ends first. After a cancel or a failure they are all
 * still unread.
 */
public suspend fun BufferedRentReader.readBytes(byteCount: Int): ByteArray = next(Pieces.BYTES, byteCount)

/** Reads [byteCount] bytes of UTF-8, as [readBytes] does. */
public suspend fun BufferedRentReader.readString(byteCount: Int): String = next(Pieces.STRING, byteCount)

/** Reads one byte, as [readBytes] does. */
public suspend inline fun BufferedRentReader.readByte(): Byte =
    nextNumber(Byte.SIZE_BYTES, isLittleEndian = false).toByte()

/** Reads a big-endian number of two bytes, as [readBytes] does. */
public suspend inline fun BufferedRentReader.readShort(): Short =
    nextNumber(Short.SIZE_BYTES, isLittleEndian = false).toShort()

/** Reads a little-endian number of two bytes, as [readBytes] does. */
public suspend inline fun BufferedRentReader.readShortLe(): Short =
    nextNumber(Short.SIZE_BYTES, isLittleEndian = true).toShort()

/** Reads a big-endian number of four bytes, as [readBytes] does. */
public suspend inline fun BufferedRentReader.readInt(): Int = nextNumber(Int.SIZE_BYTES, isLittleEndian = false).toInt()

/** Reads a little-endian number of four bytes, as [readBytes] does. */
public suspend inline fun BufferedRentReader.readIntLe(): Int =
    nextNumber(Int.SIZE_BYTES, isLittleEndian = true).toInt()

/** Reads a big-endian number of eight bytes, as [readBytes] does. */
public suspend inline fun BufferedRentReader.readLong(): Long = nextNumber(Long.SIZE_BYTES, isLittleEndian = false)

/** Reads a little-endian number of eight bytes, as [readBytes] does. */
public suspend inline fun BufferedRentReader.readLongLe(): Long = nextNumber(Long.SIZE_BYTES, isLittleEndian = true)

/**
 * Queues the [message], and waits while the queue is full. It throws once the sink has failed. After a cancel the
 * message is queued whole or not at all; to learn which, pass an action.
 */
public suspend fun MessageWriter.send(message: ByteArray) {
    if (!coroutineContext.isLive || !MessageQueue.of(this).offer(message)) awaitSend(message)
}

/**
 * As [send], and calls [onQueued] if and when the message enters the queue, before this returns or throws. It must be
 * quick, and must not call this writer. See [MessageWriter.submitSend].
 */
public suspend fun MessageWriter.send(message: ByteArray, onQueued: () -> Unit) {
    awaitOperation<Void?> { submitSend(message, onQueued, it) }
}

/** Waits until the sink has all earlier messages and is flushed, or throws. A cancel stops only the wait. */
public suspend fun MessageWriter.flush() {
    awaitOperation<Void?> { submitFlush(it) }
}

/** Writes what is held to the sink and flushes that, or throws. After a cancel or a failure, the rest is still held. */
public suspend fun BufferedRentWriter.flush() {
    awaitOperation<Void?> { submitFlush(it) }
}

/**
 * Copies what [buffer] holds and then the rest of the stream to [sink], and returns the number of bytes written. The
 * buffer is the call's until it returns or throws. After a cancel or a failure it holds what was read and is unsent.
 */
public suspend fun RentReader.copyTo(sink: RentWriter, buffer: IoBuffer): Long =
    awaitOperation { submitCopyTo(sink, buffer, it) }

// It is inline because a suspend function boxes its result, which was a quarter of the cost of readInt.
@PublishedApi
internal suspend inline fun BufferedRentReader.nextNumber(width: Int, isLittleEndian: Boolean): Long {
    val number = pollNumber(coroutineContext, width, isLittleEndian)
    return if (number != ReadAhead.NO_NUMBER) number else awaitNumber(width, isLittleEndian).toLong()
}

@PublishedApi
internal fun BufferedRentReader.pollNumber(context: CoroutineContext, width: Int, isLittleEndian: Boolean): Long {
    val loop = Loop.current()
    if (!context.mayTakeResult(loop)) return ReadAhead.NO_NUMBER
    return ReadAhead.of(this).pollNumber(width, isLittleEndian, loop)
}

@PublishedApi
internal suspend fun BufferedRentReader.awaitNumber(width: Int, isLittleEndian: Boolean): Number =
    ReadAhead.of(this).await(Pieces.number(width, isLittleEndian), width)
