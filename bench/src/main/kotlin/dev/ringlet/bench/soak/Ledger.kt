package dev.ringlet.bench.soak

import java.util.Locale
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.atomic.AtomicReference
import java.util.concurrent.atomic.LongAdder
import kotlin.time.Duration.Companion.seconds

/** How long a connection may go without moving a byte before it counts as hung. */
internal val PATIENCE = 60.seconds

/** What the traffic has done, what it is doing, and its first failure. Any thread may use it. */
internal class Ledger {
    val sessions = ConcurrentHashMap<Long, Session>()
    val finished = LongAdder()
    val bytes = LongAdder()
    val handshakes = LongAdder()
    val stalls = LongAdder()
    val cancels = LongAdder()
    val timeouts = LongAdder()
    val resets = LongAdder()
    val closes = LongAdder()
    private val failure = AtomicReference<SoakFailure>()

    fun fail(cause: Throwable) {
        failure.compareAndSet(null, cause as? SoakFailure ?: SoakFailure("$cause", cause))
    }

    fun check() {
        failure.get()?.let { throw it }
        sessions.values.find { it.idleTime > PATIENCE }?.let { throw SoakFailure("$it has hung") }
    }

    fun row(): String = cells(finished, bytes.sum() shr 20, handshakes, stalls, cancels, timeouts, resets, closes)

    companion object {
        val HEADINGS = cells("finished", "MiB checked", "TLS", "stalls", "cancels", "timeouts", "resets", "closes")
    }
}

internal fun cells(vararg values: Any): String = values.joinToString("") { "%12s".format(Locale.ROOT, it) }
