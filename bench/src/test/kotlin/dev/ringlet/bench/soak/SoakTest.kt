package dev.ringlet.bench.soak

import dev.ringlet.DriverKind
import dev.ringlet.RingRuntime
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.io.TempDir
import java.io.File
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertTrue

class SoakTest {
    @TempDir
    lateinit var directory: File

    private fun soak(status: Int, vararg arguments: String, jvmOptions: List<String> = listOf()): String {
        val log = directory.resolve("log")
        val command = listOf("${System.getProperty("java.home")}/bin/java", "--enable-native-access=ALL-UNNAMED") +
            listOf("-Xmx128m", "-XX:+AlwaysPreTouch", "-XX:MaxHeapFreeRatio=100", "-XX:TieredStopAtLevel=1") +
            jvmOptions +
            listOf("-cp", System.getProperty("java.class.path"), Soak::class.java.name) + arguments
        val process = ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log).start()
        try {
            assertEquals(status, process.waitFor(), log.readText())
            return log.readText()
        } finally {
            process.destroyForcibly()
        }
    }

    @Test
    fun `a short soak meets every kind of upset, and passes`() =
        shortSoak(RingRuntime.builder().loops(1).build().use { it.driver() })

    @Test
    @Tag("full")
    fun `a short soak passes on NIO`() = shortSoak(DriverKind.NIO)

    private fun shortSoak(driver: DriverKind) {
        val lines = soak(0, "--minutes=0.05", "--connections=100", "--driver=$driver", "--seed=1").trim().lines()
        assertTrue(lines.last().startsWith("PASS"), "$lines")
        assertContains(lines.first(), "seed 1")
        val totals = lines.filter { it.trim().startsWith("end") }.flatMap { it.split(Regex(" +")).takeLast(6) }
        assertEquals(6 * Part.entries.size, totals.size, "$lines")
        assertTrue(totals.all { it.toLong() > 0 }, "$lines")
    }

    @Test
    @Tag("full")
    fun `a fault in the traffic fails the run`() {
        assertContains(soak(1, "--minutes=0.05", jvmOptions = listOf("-Dringlet.bufferMemory=1m")), "FAIL: ")
    }

    @Test
    @Tag("full")
    fun `the scale run prints each cost at both scales`() {
        val output = soak(0, "--scale", "--connections=200")
        assertContains(output, Regex("connections +20 +200 "))
        assertContains(output, Regex("timers +2000 +20000 "))
        assertEquals(7, Regex("""(?m)^(CPU ns|heap bytes)\D+\d+ +-?\d+ """).findAll(output).count(), output)
    }

    @Test
    fun `a bad value is refused`() {
        assertContains(soak(2, "--minutes", "NaN"), "--minutes must be")
    }
}
