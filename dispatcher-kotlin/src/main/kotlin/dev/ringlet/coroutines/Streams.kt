package dev.ringlet.coroutines

import dev.ringlet.io.AsyncCloseable
import dev.ringlet.io.BufResult
import dev.ringlet.io.BufferPool
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.RentReader
import dev.ringlet.io.RentStream
import dev.ringlet.io.RentWriter

/**
 * Appends at least one byte to [buffer], or meets the end of the stream. A failure is in the result, and its `count`
 * and destructuring throw it. The buffer is lent until this returns or throws. After a cancel it holds what had arrived.
 */
public suspend fun RentReader.read(buffer: IoBuffer): BufResult<IoBuffer> =
    awaitRead(buffer, 1, Int.MAX_VALUE) { submitRead(buffer, it) }

/** As [read], filling the [buffers] in order. */
public suspend fun RentReader.readv(buffers: List<IoBuffer>): BufResult<List<IoBuffer>> =
    awaitOperation { submitReadv(buffers, it) }

/**
 * Appends exactly [byteCount] bytes to [buffer], by default until it is full, or throws: `EOFException` if the stream
 * ends first. The buffer is lent until this returns or throws. After a cancel or a failure it holds what had arrived.
 */
public suspend fun RentReader.readExact(
    buffer: IoBuffer,
    byteCount: Int = buffer.writableBytes(),
): BufResult<IoBuffer> = awaitRead(buffer, byteCount, byteCount) { submitReadExact(buffer, byteCount, it) }

/**
 * Writes some of the bytes of [buffer]. A failure is in the result, and its `count` and destructuring throw it. The
 * buffer is lent until this returns or throws. After a cancel it holds what is unsent.
 */
public suspend fun RentWriter.write(buffer: IoBuffer): BufResult<IoBuffer> =
    awaitWrite(buffer) { submitWrite(buffer, it) }

/** As [write], draining the [buffers] in order. */
public suspend fun RentWriter.writev(buffers: List<IoBuffer>): BufResult<List<IoBuffer>> =
    awaitOperation { submitWritev(buffers, it) }

/**
 * Writes every byte of [buffer], or throws. The buffer is lent until this returns or throws. After a cancel or a failure
 * it holds what is unsent.
 */
public suspend fun RentWriter.writeAll(buffer: IoBuffer): BufResult<IoBuffer> =
    awaitWrite(buffer) { submitWriteAll(buffer, it) }

/** As [writeAll], for all the [buffers] in order and in as few writes as it can. */
public suspend fun RentWriter.writevAll(buffers: List<IoBuffer>): BufResult<List<IoBuffer>> =
    awaitOperation { submitWritevAll(buffers, it) }

/** Passes on what the writer holds, and flushes the writers beneath it, or throws. See [RentWriter.submitFlush]. */
public suspend fun RentWriter.flush() {
    awaitOperation<Void?> { submitFlush(it) }
}

/** Returns a new buffer, and waits its turn while the pool is full. See [BufferPool.submitAllocate]. */
public suspend fun allocateBuffer(capacity: Int): IoBuffer = awaitOperation { BufferPool.submitAllocate(capacity, it) }

/** Ends the output after the pending write, as `shutdownOutput()` does, and waits for that. It cannot be cancelled. */
public suspend fun RentStream.awaitShutdownOutput(): Unit = awaitRegardless(::submitShutdownOutput)

/** Closes, and waits until pending operations have ended and the descriptor is gone. It cannot be cancelled. */
public suspend fun AsyncCloseable.awaitClose(): Unit = awaitRegardless(::submitClose)
