package dev.ringlet.coroutines

import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.BufferedRentWriter
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.RentReader
import dev.ringlet.io.RentWriter

/**
 * Returns the next line without its LF or CRLF, or null at the end of the stream. A longer one than [maxBytes] throws an
 * `IOException`. After a cancel or a failure the line is still unread.
 */
public suspend fun BufferedRentReader.readLine(maxBytes: Int): String? = awaitOperation { submitReadLine(maxBytes, it) }

/**
 * Returns the bytes before the next [delimiter], or null at the end of the stream. A frame that is longer than [maxBytes]
 * or cut short throws an `IOException`. After a cancel or a failure the frame is still unread.
 */
public suspend fun BufferedRentReader.readUntil(delimiter: ByteArray, maxBytes: Int): ByteArray? =
    awaitOperation { submitReadUntil(delimiter, maxBytes, it) }

/** Writes everything that is held to the sink, or throws. After a cancel or a failure, what is unsent is still held. */
public suspend fun BufferedRentWriter.flush() {
    awaitOperation<Void?> { submitFlush(it) }
}

/**
 * Copies what [buffer] holds and then the rest of the stream to [sink], and returns the number of bytes written. The
 * buffer is the call's until it returns or throws. After a cancel or a failure it holds what was read and is unsent.
 */
public suspend fun RentReader.copyTo(sink: RentWriter, buffer: IoBuffer): Long =
    awaitOperation { submitCopyTo(sink, buffer, it) }
