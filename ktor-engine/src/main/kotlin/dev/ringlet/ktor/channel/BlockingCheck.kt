package dev.ringlet.ktor.channel

import dev.ringlet.EventLoop
import kotlinx.coroutines.currentCoroutineContext
import kotlin.coroutines.ContinuationInterceptor

/** No public API tells this dispatcher from others. */
internal suspend fun isInRunBlocking(): Boolean =
    currentCoroutineContext()[ContinuationInterceptor]?.javaClass?.name == "kotlinx.coroutines.BlockingEventLoop"

/**
 * Throws if the caller is inside `runBlocking` on a loop, as Ktor's stream adapters put it, since the I/O that it is
 * about to wait for may need that loop.
 */
internal suspend fun checkNotBlockingLoop() {
    check(!isInRunBlocking() || EventLoop.current() == null) {
        "Blocking on a channel would stop ${Thread.currentThread().name}: " +
            "use withContext(Dispatchers.RingIO), or set the engine's handlerDispatcher"
    }
}
