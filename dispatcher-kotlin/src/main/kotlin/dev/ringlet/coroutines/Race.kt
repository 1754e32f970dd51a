package dev.ringlet.coroutines

import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.cancel
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.launch
import java.util.concurrent.atomic.AtomicReference

/**
 * Starts the [racers] in order, and returns or throws what the first to finish does, after the others have been
 * cancelled and have ended. A racer has finished when its children have too. A cancel of the caller cancels them all.
 *
 * On a Ringlet dispatcher the racers run one at a time, as on one loop, so a loser's operation always sees the cancel and
 * gives back what it got. A racer that computes should therefore `yield` or name another dispatcher.
 *
 * A value that nobody gets all the same goes to [discard], which by default closes it if it can be
 * closed. That happens on other dispatchers, and if the caller is cancelled after a racer has won. A racer that loses in
 * `channel.receive()` can take an element with it, so wait for I/O or a channel with [selectIo].
 */
public suspend fun <T> race(
    vararg racers: suspend CoroutineScope.() -> T,
    discard: (T) -> Unit = { (it as? AutoCloseable)?.close() },
): T {
    require(racers.isNotEmpty()) { "a race needs at least one racer" }
    val first = AtomicReference<Finish<T>?>()
    try {
        coroutineScope {
            launchExclusively {
                val field = this
                for (racer in racers) {
                    if (first.get() != null) break
                    launch(start = CoroutineStart.UNDISPATCHED) {
                        // Kept apart, since the scope drops the value if it is cancelled or a child fails.
                        var value: Result<T>? = null
                        val outcome = runCatching { coroutineScope { racer().also { value = Result.success(it) } } }
                        val won = first.compareAndSet(null, Finish(outcome))
                        if (won) field.cancel(Lost())
                        if (!won || outcome.isFailure) value?.onSuccess(discard)
                    }
                }
            }
        }
    } catch (e: Throwable) {
        first.get()?.outcome?.onSuccess(discard)
        throw e
    }
    return checkNotNull(first.get()).outcome.getOrThrow()
}

/** Starts [block] at once, such that it and its children never run at the same time on a Ringlet dispatcher. */
private fun CoroutineScope.launchExclusively(block: suspend CoroutineScope.() -> Unit) {
    when (val dispatcher = coroutineContext.ringDispatcher) {
        is BalancedDispatcher -> dispatcher.oneAtATime { launch(it, CoroutineStart.UNDISPATCHED, block) }
        else -> launch(start = CoroutineStart.UNDISPATCHED, block = block)
    }
}

private class Finish<T>(val outcome: Result<T>)

private class Lost : CancellationException("Another racer finished first")
