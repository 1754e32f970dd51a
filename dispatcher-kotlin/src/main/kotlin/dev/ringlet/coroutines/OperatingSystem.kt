package dev.ringlet.coroutines

import dev.ringlet.os.InputPipe
import dev.ringlet.os.Os
import dev.ringlet.os.OutputPipe
import dev.ringlet.os.RingPipe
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

/** Waits for a signal such as `TERM`, which has its usual effect again afterwards, and after a cancel. */
public suspend fun awaitSignal(name: String) {
    onCallersLoop { loop, done -> Os.submitAwaitSignal(loop, name, done) }
}
