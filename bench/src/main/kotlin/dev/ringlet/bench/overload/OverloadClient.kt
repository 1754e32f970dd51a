package dev.ringlet.bench.overload

import dev.ringlet.bench.harness.BenchFailure
import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.report.Metric
import dev.ringlet.bench.report.median
import dev.ringlet.bench.report.quantile
import java.time.Duration
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.CountDownLatch
import java.util.concurrent.TimeUnit
import java.util.concurrent.atomic.AtomicLong
import kotlin.math.ceil

private const val OVERLOAD_FACTOR = 3
private const val LOW_FACTOR = 0.2
private const val CALLS_AT_SATURATION = 16
private const val GROUP_CALLS = 20
private const val NORMAL_GROUPS = 10
private const val NORMAL_MARGIN_NANOS = 5e6
private const val LONGEST_RECOVERY_SECONDS = 15.0
private val PATIENCE = Duration.ofSeconds(60)

/** The process that makes the load. */
internal class OverloadClient(private val client: CheckingClient) {
    private val collections = CopyOnWriteArrayList<LongRange>()
    private var figures = CompletableFuture<String>()

    private fun answer(words: List<String>): Any = when (words[0]) {
        "saturate" -> saturate(Work.valueOf(words[1]), words[2].toLong() * 1_000_000)

        "time-out" -> timeOut(words[1].toInt())

        "overload" -> startOverload(words[1].toDouble(), words[2].toInt() / 1e3)

        "held" -> System.nanoTime().let { began ->
            heldByThisProcess().also { collections += began..System.nanoTime() }
        }

        "figures" -> figures.join()

        "refusal" -> client.refusal

        else -> error("unknown command $words")
    }

    /** A closed loop: each answer starts the next call. */
    private fun saturate(work: Work, nanos: Long): Turn {
        val end = System.nanoTime() + nanos
        return atOnce(CALLS_AT_SATURATION, work, PATIENCE, Outcome.ANSWERED) { System.nanoTime() < end }
    }

    private fun timeOut(calls: Int) = atOnce(calls, Work.NEVER_ANSWER, DEADLINE, Outcome.TIMED_OUT) { false }

    private fun atOnce(calls: Int, work: Work, timeout: Duration, expected: Outcome, goesOn: () -> Boolean): Turn {
        val began = System.nanoTime()
        val open = CountDownLatch(calls)
        val count = AtomicLong()
        fun call(): Unit = client.call(work, timeout) {
            if (it == expected) count.incrementAndGet()
            if (it == expected && goesOn()) call() else open.countDown()
        }
        client.loop.execute { repeat(calls) { call() } }
        if (!open.await(PATIENCE.toSeconds(), TimeUnit.SECONDS)) {
            throw BenchFailure("${open.count} of $calls calls are still open after ${PATIENCE.toSeconds()} s")
        }
        if (count.get() == 0L) throw BenchFailure("no call ended as $expected: ${client.refusal}")
        return Turn(count.get(), System.nanoTime() - began)
    }

    private fun startOverload(saturation: Double, seconds: Double): String {
        val lowRate = saturation * LOW_FACTOR
        val before = Offer(client, lowRate, GROUP_CALLS).apply { run() }.apply { awaitEnd(PATIENCE) }
        val normalNanos = 2 * List(before.size, before::latencyNanos).median() + NORMAL_MARGIN_NANOS
        val overload = offer(saturation * OVERLOAD_FACTOR, seconds)
        figures = CompletableFuture.supplyAsync {
            overload.run()
            val recovery = recoverySeconds(lowRate, minOf(5 * seconds, LONGEST_RECOVERY_SECONDS), normalNanos)
            overload.awaitEnd(DEADLINE.multipliedBy(10))
            mapOf(
                Metric.IN_TIME to overload.countInTime() / seconds,
                Metric.SHARE_OF_SATURATION to overload.countInTime() / seconds / saturation,
                Metric.TIMED_OUT to overload.count(Outcome.TIMED_OUT) / seconds,
                Metric.REFUSED to overload.count(Outcome.REFUSED) / seconds,
                Metric.LATENESS to overload.latenessNanos(collections).ifEmpty { listOf(0.0) }.quantile(0.99) / 1e6,
                Metric.RECOVERY to recovery,
            ).entries.joinToString(" ")
        }
        return "started"
    }

    private fun offer(rate: Double, seconds: Double) = Offer(client, rate, ceil(rate * seconds).toInt())

    /** The time until several groups of calls in a row were all answered, each with a normal median; else the limit. */
    private fun recoverySeconds(rate: Double, limitSeconds: Double, normalNanos: Double): Double {
        val offer = offer(rate, limitSeconds)
        fun isNormal(group: Int) = List(GROUP_CALLS) { offer.latencyNanos(group * GROUP_CALLS + it) }
            .run { max() <= DEADLINE.toNanos() && median() <= normalNanos }
        var first: Int? = null
        var groups = 0
        offer.run { made ->
            if (made / GROUP_CALLS > groups) {
                groups = made / GROUP_CALLS
                first = (0..groups - NORMAL_GROUPS).find { (it until it + NORMAL_GROUPS).all(::isNormal) }
            }
            first != null
        }
        return first?.let { it * GROUP_CALLS / rate } ?: limitSeconds
    }

    companion object {
        @JvmStatic
        fun main(args: Array<String>) = Protocol.runChild {
            val newClient = if (args[0] == "ringlet") ::RingletClient else ::VertxClient
            val load = OverloadClient(newClient(args[1].toInt(), args[2].toBoolean(), args[3].toBoolean()))
            Protocol.reply("ready")
            while (true) Protocol.reply(load.answer(Protocol.nextCommand().split(' ')))
        }
    }
}
