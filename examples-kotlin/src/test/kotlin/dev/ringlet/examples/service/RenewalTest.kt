package dev.ringlet.examples.service

import dev.ringlet.examples.support.Child
import dev.ringlet.examples.support.ExampleTest
import dev.ringlet.testing.Authority
import dev.ringlet.testing.Await
import org.junit.jupiter.api.io.TempDir
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.nio.file.Path
import kotlin.io.path.readBytes
import kotlin.io.path.writeBytes
import kotlin.test.assertEquals

class RenewalTest : ExampleTest() {
    @ParameterizedTest
    @ValueSource(strings = ["jdk", "conscrypt"])
    fun `no request fails while the certificate is renewed under load`(provider: String, @TempDir folder: Path) {
        val authority = Authority(folder, "ca")
        val live = authority.issue("old")
        val renewed = authority.issue("new", Authority.RSA, Authority.LOCAL)
        val service =
            serve(Service::class.java, "--cert=${live.chain}", "--key=${live.key}", "--tls-provider=$provider")
        service.address()
        val port = checkNotNull(Regex("HTTPS is on port (\\d+)").find(service.output())).groupValues[1]

        fun curl(version: String, count: Int, format: String): Child = tool(
            *"curl --disable -sS --noproxy * --fail-early --http$version --cacert ${authority.root()} -o /dev/null"
                .split(" ").toTypedArray(),
            "-w",
            format,
            "https://127.0.0.1:$port/?[1-$count]",
        )

        // These keep their connections, and the calls below each make a new one.
        val steady = VERSIONS.map { curl(it, 10_000_000, "%{stderr}%{http_code} %{http_version}\n") }
        fun isShown(name: String) = VERSIONS.map { version ->
            val output = curl(version, 2, "%{http_code} %{http_version} %{certs}").awaitExit(0)
            assertEquals("200 $version ", output.take(version.length + 5))
            Regex("Subject: ?CN ?= ?$name") in output
        }.all { it }

        Await.that("both clients are at work") { isShown("old") && steady.all { it.output().lines().size > 20 } }
        live.chain.writeBytes(renewed.chain.readBytes())
        Await.that("the mismatch is logged") { isShown("old") && "does not match" in service.output() }
        live.key.writeBytes(renewed.key.readBytes())
        Await.that("the new certificate is shown") { isShown("new") }
        val counts = steady.map { it.output().length }
        Await.that("both clients go on") { steady.zip(counts).all { (it, count) -> it.output().length > count + 100 } }

        for ((client, version) in steady.zip(VERSIONS)) {
            assertEquals(setOf("200 $version"), client.output().lines().dropLast(1).toSet())
            client.close()
        }
        service.terminate()
        service.awaitCleanStop()
    }

    private companion object {
        val VERSIONS = listOf("1.1", "2")
    }
}
