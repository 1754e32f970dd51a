package dev.ringlet.ktor.http

import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.runJvm
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import kotlin.io.path.createDirectory
import kotlin.io.path.writeText
import kotlin.test.Test
import kotlin.test.assertContains

class RequestFuzzTest {
    private val seeds = listOf(
        head("GET /a/b?c=d", "Accept: */*", "Empty:", "accept:\ttext/plain "),
        head("POST http://other:81/", "Content-Length: 3", "Expect: 100-continue") + "abc",
        head("PUT /", "Transfer-Encoding: chunked") + "3\r\nabc\r\n0A\r\n0123456789\r\n0\r\n\r\n",
        head("PUT /", "Transfer-Encoding: chunked") + "1;a=b;c=\"d\\\"\"\r\nx\r\n0\r\nSum: 1\r\n\r\n",
        "\r\nOPTIONS * HTTP/1.0\r\nConnection: keep-alive, TE\r\nHost: [::1]:80\r\n\r\n",
    )

    /** `-Dfuzz.runs` and `-Dfuzz.seed` make a longer or another run. */
    @Test
    fun parserAgreesWithKtors(@TempDir directory: Path) {
        val corpus = directory.resolve("corpus").createDirectory()
        seeds.forEachIndexed { index, seed -> corpus.resolve("seed$index").writeText(seed) }
        val runs = Integer.getInteger("fuzz.runs", 10_000)
        val output = runJvm(
            directory,
            "-Xmx256m",
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "com.code_intelligence.jazzer.Jazzer",
            "--target_class=${RequestFuzzer::class.java.name}",
            "--instrumentation_includes=dev.ringlet.ktor.http.**:io.ktor.http.cio.**",
            "--custom_hook_includes=dev.ringlet.ktor.http.**",
            "-runs=$runs",
            "-seed=${Integer.getInteger("fuzz.seed", 1)}",
            "-max_len=400",
            // Rereading the corpus each second would make the inputs and their count depend on the clock.
            "-reload=0",
            "$corpus",
        )
        assertContains(output, "Done $runs runs")
    }
}
