package dev.ringlet.bench

import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Tournament
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.report.Case
import dev.ringlet.bench.report.Metric
import kotlin.test.Test
import kotlin.test.assertEquals

class TournamentTest {
    private fun entrant(name: String, rate: Long) = Entrant(name, null) { Turn(rate, 1_000_000_000) }

    @Test
    fun theForksOfARowShareItsRounds() {
        val case = Case("work", listOf("forked", "alone"), listOf(Metric.RATE))
        Tournament(5, 1, 0).play(case, listOf(entrant("forked", 1), entrant("forked", 2), entrant("alone", 7)))
        assertEquals(listOf(1.0, 2.0, 1.0, 2.0, 1.0), case.values("forked", Metric.RATE))
        assertEquals(List(5) { 7.0 }, case.values("alone", Metric.RATE))
    }
}
