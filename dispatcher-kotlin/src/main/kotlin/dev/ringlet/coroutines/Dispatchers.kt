package dev.ringlet.coroutines

import dev.ringlet.BlockingExecutor
import dev.ringlet.EventLoop
import dev.ringlet.ManualLoop
import dev.ringlet.RingRuntime
import dev.ringlet.io.internal.LoopContext
import dev.ringlet.loop.Loop
import dev.ringlet.loop.LoopGroup
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.async
import kotlinx.coroutines.runBlocking
import java.util.concurrent.CompletableFuture
import java.util.concurrent.RejectedExecutionException
import java.util.concurrent.atomic.AtomicReference
import kotlin.coroutines.ContinuationInterceptor
import kotlin.coroutines.CoroutineContext

private val sharedDispatcher = StickyDispatcher(lazy(RingRuntime::shared), "Dispatchers.Ring")

private val sharedBalancedDispatcher = BalancedDispatcher(lazy(RingRuntime::shared), "Dispatchers.RingBalanced")

private val sharedIoDispatcher by lazy(::IoDispatcher)

/**
 * A replacement for [Dispatchers.Default]: the [balancedDispatcher] of the [shared runtime][RingRuntime.shared], which
 * starts on first use and does not keep the JVM alive.
 */
@Suppress("UnusedReceiverParameter")
public val Dispatchers.RingBalanced: CoroutineDispatcher get() = sharedBalancedDispatcher

/** The sticky [dispatcher] of the [shared runtime][RingRuntime.shared], for coroutines that own sockets. */
@Suppress("UnusedReceiverParameter")
public val Dispatchers.Ring: CoroutineDispatcher get() = sharedDispatcher

/**
 * A replacement for [Dispatchers.IO], for code that blocks. It has the same number of threads: 64 or one for each CPU,
 * whichever is more, unless `kotlinx.coroutines.io.parallelism` is set. Each `limitedParallelism` view has its own limit
 * beside that one. It refuses nothing.
 *
 * The threads are the [shared runtime][RingRuntime.shared]'s, but using them does not start its loops. They do not keep the
 * JVM alive.
 */
@Suppress("UnusedReceiverParameter")
public val Dispatchers.RingIO: CoroutineDispatcher get() = sharedIoDispatcher

/**
 * Runs coroutines on this executor, within its parallelism, as do the dispatcher's `limitedParallelism` views. Coroutines
 * wait beyond the limit of its queue, and are not refused.
 *
 * Once the executor or its runtime is closed, a coroutine that is resumed is cancelled, and unwinds on [Dispatchers.IO].
 * Any thread may use the dispatcher.
 */
public val BlockingExecutor.dispatcher: CoroutineDispatcher
    get() = BlockingDispatcher(LoopGroup.EXECUTOR_ACCESSOR.of(this), toString(), this)

/**
 * Runs coroutines on any of the runtime's loops, and behaves as [Dispatchers.Default] does. A coroutine goes on at the
 * loop that resumes it, unless an idle loop takes it first. While a loop is idle, a task that computes or blocks holds up
 * only the sockets and files of its own loop. A runtime of one loop gets a spare thread for that case.
 *
 * Once the runtime is closed, a coroutine that is resumed is cancelled, and unwinds on [Dispatchers.IO].
 * Any thread may use the dispatcher.
 */
public val RingRuntime.balancedDispatcher: CoroutineDispatcher
    get() = LoopGroup.unwrap(this).let { group ->
        group.balancedDispatcher.orMake {
            if (group.shared) sharedBalancedDispatcher else BalancedDispatcher(lazyOf(this), "$this.balanced")
        }
    }

/**
 * Spreads coroutines over the runtime's loops. A new one is queued on its parent's loop, and an idle loop may take it
 * before it first runs. From then on it stays on its loop, and so it does under `limitedParallelism`.
 *
 * Once the runtime is closed, a coroutine that is resumed is cancelled, and unwinds on [Dispatchers.IO] if its loop is
 * gone. Any thread may use the dispatcher.
 */
public val RingRuntime.dispatcher: CoroutineDispatcher
    get() = LoopGroup.unwrap(this).dispatcher.orMake { StickyDispatcher(lazyOf(this), toString()) }

/**
 * Pins coroutines to this loop. They and their children run one at a time, and may share state without locks. Closing
 * acts as on [RingRuntime.dispatcher]. Any thread may use the dispatcher.
 */
public val EventLoop.dispatcher: CoroutineDispatcher
    get() = Loop.unwrap(this).let { loop -> loop.dispatcher.orMake { PinnedDispatcher(loop, runtime()) } }

private inline fun AtomicReference<Any?>.orMake(make: () -> CoroutineDispatcher) =
    (get() ?: make().let { compareAndExchange(null, it) ?: it }) as CoroutineDispatcher

/**
 * Runs [block] on the runtime's [dispatcher], and blocks the calling thread until it and its children are done. An
 * interrupt cancels it.
 *
 * @throws IllegalStateException on a loop thread
 */
public fun <T> runRing(runtime: RingRuntime = RingRuntime.shared(), block: suspend CoroutineScope.() -> T): T {
    LoopContext.checkMayBlock("runRing", "call the suspend function directly, or launch it")
    // Before version 1.11, runBlocking does not wait for a coroutine that an interrupt has cancelled.
    val parent = Job()
    val ended = CompletableFuture<Unit>()
    parent.invokeOnCompletion { ended.complete(Unit) }
    try {
        return runBlocking(runtime.dispatcher + parent, block)
    } finally {
        parent.complete()
        ended.join()
    }
}

/**
 * Runs [block] on the manual loop, and drives that loop on the calling thread until the block and its children are done.
 * If the loop is shut down first, the block is cancelled.
 *
 * @throws IllegalStateException inside a task, or on another thread than the one that built the loop
 */
public fun <T> runRing(loop: ManualLoop, block: suspend CoroutineScope.() -> T): T {
    // This only checks the caller, before the block can start.
    loop.runUntil(CompletableFuture.completedFuture(Unit))
    val result = CoroutineScope(loop.loop().dispatcher).async(block = block)
    // The outcome does not go through the future, which would wrap some exceptions and unwrap others.
    val ended = CompletableFuture<Unit>()
    result.invokeOnCompletion { ended.complete(Unit) }
    try {
        loop.runUntil(ended)
    } catch (_: RejectedExecutionException) {
        result.cancel(runtimeClosed())
    }
    return runBlocking { result.await() }
}

/** The context's dispatcher, if it is one of Ringlet's. */
internal val CoroutineContext.ringDispatcher: WheelDispatcher? get() = this[ContinuationInterceptor] as? WheelDispatcher

/** Whether the dispatcher is that of a plain `runBlocking`, which holds its thread. No public API tells it from others. */
internal val CoroutineContext.isInRunBlocking: Boolean
    get() = this[ContinuationInterceptor]?.javaClass?.name == "kotlinx.coroutines.BlockingEventLoop"

/** The runtime of the context's dispatcher, or under a wrapper that of the calling loop, or else the shared one. */
internal fun CoroutineContext.runtime(): RingRuntime =
    ringDispatcher?.runtime ?: EventLoop.current()?.runtime() ?: RingRuntime.shared()
