package dev.ringlet.ktor.connection

import java.util.concurrent.Future
import java.util.concurrent.ScheduledExecutorService
import java.util.concurrent.TimeUnit
import kotlin.time.Duration

/**
 * A timeout that is moved far more often than it expires. Moving it later touches no timer: the old timer fires, sees
 * the new time and sets itself again. Only the loop's thread may use it.
 */
internal class Deadline(private val loop: ScheduledExecutorService, private val onExpiry: () -> Unit) : Runnable {
    private var timer: Future<*>? = null
    private var timerNanos = 0L
    private var dueNanos = 0L

    var isSet: Boolean = false
        private set

    fun set(timeout: Duration) {
        isSet = timeout.isFinite()
        if (!isSet) return
        val nanos = minOf(timeout.inWholeNanoseconds, Long.MAX_VALUE / 2)
        dueNanos = System.nanoTime() + nanos
        if (timer == null || dueNanos - timerNanos < 0) schedule(nanos)
    }

    fun clear() {
        isSet = false
    }

    fun close() {
        clear()
        timer?.cancel(false)
        timer = null
    }

    override fun run() {
        timer = null
        if (!isSet) return
        val nanosLeft = dueNanos - System.nanoTime()
        if (nanosLeft > 0) return schedule(nanosLeft)
        clear()
        onExpiry()
    }

    private fun schedule(nanos: Long) {
        timer?.cancel(false)
        timerNanos = dueNanos
        timer = loop.schedule(this, nanos, TimeUnit.NANOSECONDS)
    }
}
