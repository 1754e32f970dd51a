package dev.ringlet.coroutines

import dev.ringlet.io.BufResult
import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.BufferedRentWriter
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.MessageWriter
import dev.ringlet.io.Operation
import dev.ringlet.io.RentReader
import dev.ringlet.io.RentWriter
import dev.ringlet.io.op.Piece
import dev.ringlet.io.op.ReadAhead
import dev.ringlet.io.op.WriteBehind
import dev.ringlet.loop.Loop
import kotlinx.coroutines.Job
import kotlin.coroutines.CoroutineContext
import kotlin.coroutines.coroutineContext
import kotlin.coroutines.intrinsics.COROUTINE_SUSPENDED
import kotlin.coroutines.intrinsics.intercepted
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn
import kotlin.coroutines.resume

// A buffered call first asks for its result, and starts an operation only if that is refused. The operation is left to a tail
// call, so that the first way allocates no continuation.

private typealias BufferCall = (Completion<BufResult<IoBuffer>>) -> Operation<BufResult<IoBuffer>>

internal val CoroutineContext.isLive: Boolean get() = this[Job]?.isActive != false

/** Does what [acceptOr] does, but before the result is taken, so that nothing needs giving back. */
internal fun CoroutineContext.mayTakeResult(loop: Loop?): Boolean =
    this[Bid] == null && this[Job]?.let { Expiry.beforeResult(it, loop) } == null

internal fun <T> ReadAhead.poll(context: CoroutineContext, piece: Piece<T>, limit: Int): T? {
    val loop = Loop.current()
    return if (context.mayTakeResult(loop)) poll(piece, limit, loop) else null
}

internal suspend inline fun <T> BufferedRentReader.next(piece: Piece<T>, limit: Int): T =
    ReadAhead.of(this).let { it.poll(coroutineContext, piece, limit) ?: it.await(piece, limit) }

internal suspend fun <T> ReadAhead.await(piece: Piece<T>, limit: Int): T {
    if (yieldIfSpent()) poll(coroutineContext, piece, limit)?.let { return it }
    return awaitOperation { submit(piece, limit, it) }
}

internal suspend fun MessageWriter.awaitSend(message: ByteArray) {
    yieldIfSpent()
    awaitOperation<Void?> { submitSend(message, it) }
}

/** As [awaitOn], for a read of [minBytes] to [maxBytes], which a buffered reader may serve at once. */
internal suspend inline fun RentReader.awaitRead(
    buffer: IoBuffer,
    minBytes: Int,
    maxBytes: Int,
    crossinline submit: BufferCall,
): BufResult<IoBuffer> {
    if (this !is BufferedRentReader) return awaitOn(buffer, submit)
    return (if (coroutineContext.isLive) ReadAhead.of(this).poll(buffer, minBytes, maxBytes) else null)
        ?: awaitBuffered(buffer) { submit(it) }
}

/** As [awaitOn], for a write, which a buffered writer may take at once. */
internal suspend inline fun RentWriter.awaitWrite(
    buffer: IoBuffer,
    crossinline submit: BufferCall,
): BufResult<IoBuffer> {
    if (this !is BufferedRentWriter) return awaitOn(buffer, submit)
    return (if (coroutineContext.isLive) WriteBehind.of(this).offer(buffer) else null)
        ?: awaitBuffered(buffer) { submit(it) }
}

internal suspend fun awaitBuffered(buffer: IoBuffer, submit: BufferCall): BufResult<IoBuffer> {
    yieldIfSpent()
    return awaitOn(buffer, submit)
}

/** Lets the loop's other tasks run if this one has spent its budget, and tells whether it did. */
private suspend inline fun yieldIfSpent(): Boolean = suspendCoroutineUninterceptedOrReturn { caller ->
    // Another dispatcher may not queue the coroutine on the loop. There the operation's completion is queued.
    if (Loop.current()?.hasBudget() == false && caller.context.ringDispatcher != null) {
        caller.intercepted().resume(true)
        COROUTINE_SUSPENDED
    } else {
        false
    }
}
