package dev.ringlet.ktor.client

import dev.ringlet.coroutines.balancedDispatcher
import dev.ringlet.testing.Await
import dev.ringlet.testing.Certificates
import dev.ringlet.testing.OnDrivers
import dev.ringlet.testing.RingTest
import dev.ringlet.tls.TlsConfig
import io.ktor.client.HttpClient
import io.ktor.client.request.get
import io.ktor.client.statement.bodyAsText
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import org.junit.jupiter.api.Tag
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.CsvSource
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.atomic.AtomicInteger
import kotlin.test.assertEquals

/** A thousand callers, and an nginx with its default settings that is reloaded twice. */
@OnDrivers
class NginxLoadTest : RingTest() {
    @ParameterizedTest
    @CsvSource("https,HTTP/2.0", "http,HTTP/1.1")
    fun `no call fails`(scheme: String, version: String) = load(scheme, version, 9_000)

    @Tag("full")
    @ParameterizedTest
    @CsvSource("https,HTTP/2.0", "http,HTTP/1.1", "https,HTTP/1.1")
    fun `none of 200,000 calls fails`(scheme: String, version: String) = load(scheme, version, 200_000)

    private fun load(scheme: String, version: String, calls: Int) {
        val nginx = closeLater(Nginx())
        val url = "$scheme://127.0.0.1:${if (scheme == "https") nginx.tlsPort else nginx.port}/"
        val loops = runtime
        val client = HttpClient(RingletClient) {
            engine {
                runtime = loops
                tls = TlsConfig.builder().trust(Certificates.trustStore("ca")).build()
                configure { http2(version == "HTTP/2.0") }
            }
        }
        val started = AtomicInteger()
        val outcomes = ConcurrentHashMap<String, Int>()
        val reloads = inBackground {
            for (third in 1..2) {
                Await.that("a third of the calls have started") { started.get() >= third * calls / 3 }
                nginx.reload()
            }
        }
        runBlocking(runtime.balancedDispatcher) {
            repeat(1000) {
                launch {
                    while (started.incrementAndGet() <= calls) {
                        val outcome = runCatching { client.get(url).let { "${it.version} ${it.bodyAsText()}" } }
                        outcomes.merge(outcome.getOrElse { "$it".replace(Regex("\\d+"), "N") }, 1, Int::plus)
                    }
                }
            }
        }
        Await.get(reloads)
        client.close()
        assertEquals(mapOf("$version ok" to calls), outcomes)
    }
}
