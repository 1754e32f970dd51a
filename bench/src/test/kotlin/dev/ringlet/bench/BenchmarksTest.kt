package dev.ringlet.bench

import dev.ringlet.bench.suite.BENCHMARKS
import org.junit.jupiter.api.Assumptions.assumeTrue
import org.junit.jupiter.api.DynamicTest.dynamicTest
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.TestFactory
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import javax.xml.parsers.DocumentBuilderFactory
import kotlin.io.path.readText
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertTrue

private const val QUICK_START = "--jvm=-XX:-AlwaysPreTouch --jvm -XX:TieredStopAtLevel=1"

/** Checks that the benchmarks start and report, never how fast anything is. */
class BenchmarksTest {
    @TempDir
    lateinit var out: Path

    // A few rows each, since every row costs the start of a JVM.
    private val rows = mapOf(
        "echo" to "c,netty-uring,netty-uring-ring,ringlet",
        "sizes" to "netty-epoll,ktor-sockets,ringlet-nio",
        "single" to "ringlet-spin",
        "churn" to "virtual-threads,ringlet-futures",
        "latency" to "netty-nio",
        "scaling" to "ringlet-2-loops,pin-threads-1-loop",
        "idle" to "ringlet-receive",
        "scheduler" to "ringlet-balanced",
        "fanout" to "ringlet-ring",
        "timers" to "ringlet-1k,stpe-1k",
        "starvation" to "ringlet-pinned",
        "files" to "fio,filechannel,ringlet",
        "http" to "ktor-netty-tuned,ringlet-ktor",
        "service" to "ktor-netty,ringlet-ktor,vertx,ringlet-java,helidon",
        "tls-echo" to "netty-boringssl,ringlet-conscrypt",
        "idle-http" to "ringlet-java",
        "overload" to "ringlet",
        "calls" to "ringlet-nio-virtual",
    )

    // CallCasesTest has the other cases.
    private val flags = mapOf("calls" to "--cases TLS-round-trip-64 --callers Virtual,default --drivers NIO")

    private fun bench(args: String) = Main.execute(
        "$args --rounds 1 --round-ms 20 --warmup 0 --forks 1 $QUICK_START --out".split(' ') + "$out",
    )

    @Test
    fun theDatabaseRouteStartsAndStopsItsOwnPostgres() {
        assertEquals(0, bench("service --cases database --servers ringlet-ktor,ringlet-executor --connections 4"))
        val skipped = out.resolve("service.md").readText().lines().filter { "is not installed (apt install" in it }
        assumeTrue(skipped.isEmpty(), "$skipped")
        for (row in listOf("ringlet-ktor", "ringlet-executor")) {
            assertContains(out.resolve("service.csv").readText(), ",$row,context switches/op,")
        }
        assertEquals(listOf(), ProcessHandle.current().descendants().toList())
    }

    @TestFactory
    @Tag("full")
    fun eachBenchmarkStartsAndWritesItsResults() = BENCHMARKS.map { benchmark ->
        dynamicTest(benchmark.name) {
            val chosen = rows.getValue(benchmark.name)
            assertEquals(0, bench("${benchmark.name} --servers $chosen ${flags[benchmark.name] ?: "--connections 4"}"))
            val figures = out.resolve("${benchmark.name}.csv").readText()
            val table = out.resolve("${benchmark.name}.md").readText()
            for (row in chosen.split(',')) {
                val skipped = "Skipped $row:" in table || "Skipped every row:" in table
                assertTrue(",$row," in figures || skipped, "$row is neither measured nor skipped:\n$table")
            }
            val chart = out.resolve("${benchmark.name}.svg").toFile()
            assertEquals(
                "svg",
                DocumentBuilderFactory.newInstance().newDocumentBuilder().parse(chart).firstChild.nodeName,
            )
        }
    }

    @Test
    @Tag("full")
    fun withoutACompilerTheCRowIsSkippedAndTheNioClientRuns() {
        assertEquals(0, bench("latency --servers c,virtual-threads --connections 4 --cc no-such-compiler"))
        assertContains(
            out.resolve("latency.md").readText(),
            "Skipped c: no-such-compiler is not installed (apt install",
        )
        assertContains(out.resolve("latency.csv").readText(), ",virtual-threads,p99 ")
    }

    @Test
    @Tag("full")
    fun overloadPostsWithVertxAtBothEnds() {
        assertEquals(0, bench("overload --servers vertx-both --cases http2 --post --work-us 200"))
        assertContains(out.resolve("overload.csv").readText(), "\"HTTP/2 POST\",vertx-both,in time/s,")
    }

    @Test
    fun badArgumentsAreRefused() {
        listOf("ecco", "echo --servers fio", "echo --size 2x", "echo --connections 0", "echo --jvm-for c", "echo --x")
            .plus(listOf("calls --callers fibre", "calls --drivers epoll", "calls --cases stats"))
            .forEach { assertEquals(2, bench(it), it) }
    }
}
