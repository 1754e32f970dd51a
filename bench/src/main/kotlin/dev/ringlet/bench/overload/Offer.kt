package dev.ringlet.bench.overload

import java.time.Duration
import java.util.concurrent.CountDownLatch
import java.util.concurrent.TimeUnit
import java.util.concurrent.atomic.AtomicReferenceArray
import java.util.concurrent.locks.LockSupport

internal val DEADLINE: Duration = Duration.ofMillis(500)

private const val TICK_NANOS = 1_000_000L

/** Calls that are made at a fixed rate from now on, whatever the answers do, and what became of each. */
internal class Offer(private val client: CheckingClient, private val rate: Double, val size: Int) {
    private val started = LongArray(size)
    private val ended = LongArray(size)
    private val outcomes = AtomicReferenceArray<Outcome?>(size)
    private val open = CountDownLatch(size)
    private val began = System.nanoTime()

    /** Makes the calls, and stops early once [isEnough] holds for the number made. */
    fun run(isEnough: (made: Int) -> Boolean = { false }) {
        var made = 0
        while (made < size && !isEnough(made)) {
            LockSupport.parkNanos(maxOf(TICK_NANOS, dueAt(made) - System.nanoTime()))
            val due = made until minOf(size, 1 + ((System.nanoTime() - began) * rate / 1e9).toInt())
            client.loop.execute { due.forEach(::call) }
            made += due.count()
        }
    }

    private fun call(index: Int) {
        started[index] = System.nanoTime()
        client.call(Work.BURN_CPU, DEADLINE) {
            ended[index] = System.nanoTime()
            outcomes[index] = it
            open.countDown()
        }
    }

    fun awaitEnd(limit: Duration) = open.await(limit.toNanos(), TimeUnit.NANOSECONDS)

    private fun dueAt(index: Int) = began + (index * 1e9 / rate).toLong()

    /** From when the call was due, so that a client that falls behind gains nothing. Endless without an answer. */
    fun latencyNanos(index: Int): Double =
        if (outcomes[index] == Outcome.ANSWERED) (ended[index] - dueAt(index)).toDouble() else Double.MAX_VALUE

    fun count(outcome: Outcome) = (0 until size).count { outcomes[it] == outcome }

    fun countInTime() = (0 until size).count { latencyNanos(it) <= DEADLINE.toNanos() }

    /** By how much each call that outlived its deadline did so, but for deadlines within [pauses]. */
    fun latenessNanos(pauses: List<LongRange>): List<Double> {
        val now = System.nanoTime()
        return (0 until size).mapNotNull { index ->
            val isOpen = outcomes[index] == null
            val deadline = maxOf(started[index], dueAt(index)) + DEADLINE.toNanos()
            val lateness = (if (isOpen) now else ended[index]) - deadline
            lateness.toDouble().takeIf { it >= 0 && pauses.none { pause -> deadline in pause } }
        }
    }
}
