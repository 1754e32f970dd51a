package dev.ringlet.bench.load

import dev.ringlet.bench.harness.Turn
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.runBlocking

/** Repeats [step], which returns the operations it did, in one coroutine for each of [workers] until time is up. */
internal inline fun <W> timeTogether(
    nanos: Long,
    workers: List<Pair<CoroutineDispatcher, W>>,
    crossinline step: suspend (W) -> Int,
): Turn = runBlocking {
    val started = System.nanoTime()
    val counts = workers.map { (dispatcher, worker) ->
        async(dispatcher) {
            var count = 0L
            do {
                count += step(worker)
            } while (System.nanoTime() - started < nanos)
            count
        }
    }
    Turn(counts.awaitAll().sum(), System.nanoTime() - started)
}
