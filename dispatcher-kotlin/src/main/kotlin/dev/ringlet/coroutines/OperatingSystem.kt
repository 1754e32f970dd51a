package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.io.Operation
import dev.ringlet.os.InputPipe
import dev.ringlet.os.Os
import dev.ringlet.os.OutputPipe
import dev.ringlet.os.RingPipe
import dev.ringlet.os.SignalSubscription
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.flow
import java.lang.foreign.MemorySegment

/** Opens a pipe, on the caller's loop. After a cancel it is closed. */
public suspend fun openPipe(): RingPipe = onCallersLoop(RingPipe::submitOpen)

/** Opens standard input, on the caller's loop. After a cancel it is closed. */
public suspend fun openStandardInput(): InputPipe = onCallersLoop(InputPipe::submitOpenStandardInput)

/** Opens standard output, on the caller's loop. After a cancel it is closed. */
public suspend fun openStandardOutput(): OutputPipe = onCallersLoop(OutputPipe::submitOpenStandardOutput)

/** Opens standard error, on the caller's loop. After a cancel it is closed. */
public suspend fun openStandardError(): OutputPipe = onCallersLoop(OutputPipe::submitOpenStandardError)

/** Makes one trip through the driver that does nothing. It can be cancelled. */
public suspend fun nop() {
    onCallersLoop(Os::submitNop)
}

/** Waits until a descriptor that the caller owns is readable. It needs io_uring, and can be cancelled. */
public suspend fun awaitReadable(descriptor: Int) {
    onCallersLoop { loop, done -> Os.submitAwaitReadable(loop, descriptor, done) }
}

/** Waits until a descriptor that the caller owns is writable. It needs io_uring, and can be cancelled. */
public suspend fun awaitWritable(descriptor: Int) {
    onCallersLoop { loop, done -> Os.submitAwaitWritable(loop, descriptor, done) }
}

/** Waits on a futex. A wake-up that meets a cancel is passed on to the next waiter. See [Os.submitFutexWait]. */
public suspend fun futexWait(word: MemorySegment, expected: Int): Boolean =
    onCallersLoop { loop, done -> Os.submitFutexWait(loop, word, expected, done) }

/** Wakes waiters of a futex, and returns their number. After a cancel it may or may not have happened. */
public suspend fun futexWake(word: MemorySegment, maxWaiters: Int): Int =
    onCallersLoop { loop, done -> Os.submitFutexWake(loop, word, maxWaiters, done) }

/**
 * Waits for a signal such as `TERM` or `HUP`. After the first wait, one that comes while nobody waits is kept for the
 * next wait, except that `TERM` and `INT` have their usual effect again. A signal that meets a cancel is kept too. See
 * [Os.submitAwaitSignal], and [awaitOperation] about timeouts on other dispatchers than Ringlet's.
 */
public suspend fun awaitSignal(name: String) {
    // Any loop will do, since the signal must be held from this call on, and not from when a loop is found free.
    val context = currentCoroutineContext()
    val loop = context.ownLoop()?.facade() as EventLoop? ?: context.runtime().next()
    // The result is the name, since a null one is never given back.
    awaitOperation<String> { done ->
        val wait = Os.submitAwaitSignal(loop, name) { _, failure ->
            done.complete(name.takeIf { failure == null }, failure)
        }
        object : Operation<String> {
            override fun cancel() = wait.cancel()

            override fun giveBack(result: String) = wait.giveBack(null)
        }
    }
}

/** Holds signals until the subscription is closed, on the caller's loop. After a cancel it is closed. */
public suspend fun subscribeToSignals(vararg names: String): SignalSubscription =
    onCallersLoop { loop, done -> SignalSubscription.submitOpen(loop, names.asList(), done) }

/**
 * Waits for one of the signals, and returns its name. One that meets a cancel is kept for the next call. See
 * [awaitOperation] about timeouts on other dispatchers than Ringlet's.
 */
public suspend fun SignalSubscription.next(): String = awaitOperation(::submitNext)

/**
 * Emits the name of each signal that comes, such as `HUP`, until it is cancelled. Each collector has its own
 * [SignalSubscription] for as long as it collects, so a signal that comes while it is busy is kept for it.
 */
public fun signals(vararg names: String): Flow<String> = flow {
    subscribeToSignals(*names).use { while (true) emit(it.next()) }
}
