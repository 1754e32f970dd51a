package dev.ringlet.coroutines

import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.Job
import kotlinx.coroutines.currentCoroutineContext
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn

/**
 * Suspends for an operation in callback form, such as `awaitOperation { stream.submitReceive(it) }`. Every suspend
 * function of this package works like this one.
 *
 * Cancelling the coroutine cancels the operation, and the call returns or throws only after the operation has
 * completed, so that its buffers are back. A result that a cancelled caller would lose is
 * [given back][Operation.giveBack]. A coroutine that is cancelled already starts nothing.
 *
 * `withTimeout`, `withContext` and `coroutineScope` drop the value of a block that is cancelled just as it returns. Use
 * [withDeadline] and [selectIo], which lose nothing on any dispatcher. On a Ringlet dispatcher `withTimeout` is safe too,
 * unless its block goes on to suspend, block, or compute for milliseconds. Bytes that a read has put into a buffer are safe
 * everywhere.
 *
 * Without a dispatcher, or on `Dispatchers.Unconfined`, the caller resumes on the loop, and must not block.
 */
public suspend fun <T> awaitOperation(submit: (Completion<T>) -> Operation<T>): T {
    val context = currentCoroutineContext()
    val bridge = AtomicBridge(context)
    val result = bridge.awaitOnce(submit)
    return acceptOr(result) { bridge.giveBack(result) }
}

/** Returns a result that its caller is still there to take. Otherwise it calls [giveBack], and throws the cancellation. */
internal suspend inline fun <T> acceptOr(result: T, giveBack: () -> Unit): T {
    val context = currentCoroutineContext()
    try {
        context[Bid]?.win()
        context[Job]?.let(Expiry::beforeResult)?.let { throw it.cancellation() }
    } catch (cancelled: CancellationException) {
        giveBack()
        throw cancelled
    }
    return result
}

/** For operations that must run, and be waited for, in a cancelled coroutine too. */
internal suspend fun awaitRegardless(submit: (Completion<Void?>) -> Operation<Void?>) {
    resultRegardless(submit)
}

/** As [awaitRegardless], with a result. */
internal suspend fun <T> resultRegardless(submit: (Completion<T>) -> Operation<T>): T =
    AtomicBridge(currentCoroutineContext(), cancellable = false).awaitOnce(submit)

/**
 * For operations on one buffer, which records their progress, so that nothing needs giving back. The bridge stays with
 * the buffer for the coroutine's next operation, which then allocates nothing but its result.
 */
internal suspend inline fun <T> awaitOn(buffer: IoBuffer, crossinline submit: (Completion<T>) -> Operation<T>): T =
    suspendCoroutineUninterceptedOrReturn { caller -> Bridge.of(buffer, caller.context).run(caller) { submit(it) } }
