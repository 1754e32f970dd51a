package dev.ringlet.bench

import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric
import kotlin.test.Test
import kotlin.test.assertEquals

class TargetsTest {
    private val case = Case("case", listOf("ours", "lucky", "steady", "absent"), listOf(Metric.CPU)).apply {
        val rounds = mapOf("ours" to listOf(10, 20, 40), "lucky" to listOf(1, 40, 80), "steady" to listOf(8, 16, 32))
        for ((row, values) in rounds) {
            for (metric in listOf(Metric.CPU, Metric.RATE)) values.forEach { record(row, metric, it.toDouble()) }
        }
    }

    @Test
    fun aTargetIsJudgedAgainstThePeerThatIsHardestToBeat() {
        case.ratioTarget("ours", Metric.CPU, 1.0, listOf("lucky", "steady"))
        case.ratioTarget("ours", Metric.RATE, 0.5, listOf("lucky", "steady"))
        assertEquals(listOf(1.25 to "MISSED", 0.5 to "met"), case.verdicts.map { it.measured to it.outcome })
    }

    @Test
    fun aTargetWithoutItsFigureIsNotMet() {
        case.ratioTarget("ours", Metric.CPU, 1.0, "absent")
        case.limitTarget("ours", Metric.SYSCALLS, 0.1)
        assertEquals(listOf("not measured", "not measured"), case.verdicts.map { it.outcome })
    }
}
