package dev.ringlet.bench.soak

import dev.ringlet.RingRuntime
import dev.ringlet.io.BufferPool
import java.util.logging.Handler
import java.util.logging.Level
import java.util.logging.LogRecord
import java.util.logging.Logger
import kotlin.random.Random
import kotlin.time.Duration
import kotlin.time.Duration.Companion.seconds
import kotlin.time.TimeSource

private const val SAMPLES_PER_BURST = 3
private const val BURST_BYTES_PER_CONNECTION = 128 * 1024L

/** The work of one part of the soak. For one thread. */
internal interface Load {
    /** Whether the pool has room for bursts of memory beside it. */
    val allowsBursts: Boolean

    /** By how many bytes the work alone may move the heap. */
    val heapAllowance: Long get() = HEAP_ALLOWANCE

    fun start(count: Int)

    /** Makes all work end in order, early. */
    fun stop()

    fun isIdle(): Boolean
}

/** Watches the traffic from the calling thread, which no fault of a loop can stop, and throws [SoakFailure]. */
internal class SoakRun(
    private val runtime: RingRuntime,
    private val connections: Int,
    private val length: Duration,
    seed: Long,
    private val newLoad: (RingRuntime, Ledger, Random) -> Load,
) {
    private val random = Random(seed)
    private val ledger = Ledger()
    private val log = Logger.getLogger("dev.ringlet")

    // The runtime cleans up after a dropped buffer or socket, so only its warning shows that leak.
    private val warnings = object : Handler() {
        override fun publish(record: LogRecord) {
            val stall = record.message.startsWith("A task has held")
            if (record.level.intValue() >= Level.WARNING.intValue() && !stall) {
                ledger.fail(SoakFailure("the runtime warned: ${record.message}", record.thrown))
            }
        }

        override fun flush() = Unit

        override fun close() = Unit
    }

    fun run() {
        log.addHandler(warnings)
        val traffic = newLoad(runtime, ledger, random.fork())
        // The JDK opens a few descriptors for good at first use, so the start is measured after some traffic.
        drive(traffic, minOf(connections, 50)) { watch(1.seconds) }
        val start = Usage.now()
        val idleOperations = operationsInFlight()
        println(Usage.HEADINGS + Ledger.HEADINGS)
        println(start.row("start"))

        val samples = ArrayList<Usage>()
        drive(traffic, connections) {
            val began = TimeSource.Monotonic.markNow()
            val count = (length / 30.seconds).toInt().coerceAtLeast(12)
            for (sample in 1..count) {
                watch(length * sample / count - began.elapsedNow())
                samples += Usage.now()
                println(samples.last().row("${began.elapsedNow().inWholeSeconds} s") + ledger.row())
                // Not in the warm-up, in which new connections and the compiler raise the floor.
                if (traffic.allowsBursts && sample > count / 3 && (count - sample) % SAMPLES_PER_BURST == 0) burst()
            }
        }

        await("operations are still in flight") { operationsInFlight() <= idleOperations }
        await("timers are still pending") { runtime.loops().all { it.snapshot().pendingTimers() == 0 } }
        val end = Usage.now()
        println(end.row("end") + ledger.row())
        val closed = runtime.closeAsync()
        await("the runtime does not close", closed::isDone)
        await("buffers are still in use") { BufferPool.buffersInUse() == 0L }
        val faults = growth(samples, traffic.heapAllowance) + leftovers(start, end)
        if (faults.isNotEmpty()) throw SoakFailure(faults.joinToString("; "))
        log.removeHandler(warnings)
        val bursts = if (traffic.allowsBursts) ", and bursts were given back" else ""
        println("PASS: every byte was right, nothing hung, descriptors and memory stayed flat$bursts")
    }

    private fun drive(traffic: Load, count: Int, meanwhile: () -> Unit) {
        traffic.start(count)
        meanwhile()
        traffic.stop()
        await("connections do not end", traffic::isIdle)
    }

    private fun burst() {
        val bytes = (connections * BURST_BYTES_PER_CONNECTION).coerceIn(64 * MIB, 256 * MIB)
        val floor = Usage.nativeBytes()
        val peak = Burst(runtime, bytes, random).use { Usage.nativeBytes() }
        if (floor == null || peak == null) return
        var after = 0L
        val isBack = holdsWithin(PATIENCE) {
            after = checkNotNull(Usage.nativeBytes())
            isBackAt(floor, after)
        }
        val course = "native MiB: ${floor / MIB}, then ${peak / MIB}, then ${after / MIB}"
        if (!isBack) throw SoakFailure("a burst was not given back; $course")
        println(cells("burst") + "  $course")
    }

    private fun operationsInFlight() = runtime.loops().sumOf { it.snapshot().operationsInFlight() }

    private fun watch(time: Duration) {
        holdsWithin(time) { false }
    }

    private fun await(complaint: String, condition: () -> Boolean) {
        // Longer than a connection may idle, so that one that hangs is named.
        val limit = PATIENCE + 15.seconds
        if (!holdsWithin(limit, condition)) throw SoakFailure("$complaint after $limit")
    }

    private fun holdsWithin(time: Duration, condition: () -> Boolean): Boolean {
        val deadline = TimeSource.Monotonic.markNow() + time
        while (true) {
            val holds = condition()
            ledger.check()
            if (holds || deadline.hasPassedNow()) return holds
            Thread.sleep(50)
        }
    }
}
