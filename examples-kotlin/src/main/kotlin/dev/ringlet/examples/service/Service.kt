package dev.ringlet.examples.service

import dev.ringlet.RingRuntime
import dev.ringlet.examples.NetworkProgram
import dev.ringlet.http.HttpServer
import dev.ringlet.ktor.Ringlet
import dev.ringlet.ktor.client.RingletClient
import dev.ringlet.ktor.client.RingletClientEngine
import dev.ringlet.micrometer.BufferPoolMetrics
import dev.ringlet.micrometer.HttpClientMetrics
import dev.ringlet.micrometer.HttpServerMetrics
import dev.ringlet.micrometer.RuntimeMetrics
import dev.ringlet.micrometer.TlsMetrics
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.ktor.client.HttpClient
import io.ktor.client.plugins.HttpTimeout
import io.ktor.client.plugins.defaultRequest
import io.ktor.server.engine.connector
import io.ktor.server.engine.embeddedServer
import io.micrometer.prometheusmetrics.PrometheusConfig
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry
import picocli.CommandLine.Command
import picocli.CommandLine.Option
import java.io.File
import java.net.InetAddress
import java.net.InetSocketAddress
import java.nio.file.Path

@Command(
    name = "service",
    description = [
        "A whole Ktor service, over HTTP and over HTTPS with HTTP/2. SIGTERM stops it gracefully.",
        "  GET  /         static files",
        "  POST /orders   JSON such as {\"item\":\"tea\",\"count\":2}; it asks another service for the price",
        "  GET  /echo     a WebSocket",
        "  GET  /metrics  for Prometheus",
    ],
)
internal class Service : NetworkProgram(8080) {
    @Option(
        names = ["--https-port"],
        paramLabel = "PORT",
        description = ["Port for HTTPS; by default 8443, or a free one if --port is 0."],
    )
    private var httpsPort: Int? = null

    @Option(names = ["--files"], paramLabel = "DIR", description = ["Folder to serve in place of the built-in page."])
    private var files: File? = null

    @Option(
        names = ["--cert"],
        paramLabel = "FILE",
        description = ["PEM file with the certificate chain, in place of a self-signed one. Changes need no restart."],
    )
    private var chain: Path? = null

    @Option(names = ["--key"], paramLabel = "FILE", description = ["PEM file with its key (default: that of --cert)."])
    private var key: Path? = null

    @Option(
        names = ["--tls-provider"],
        paramLabel = "NAME",
        description = ["jdk or conscrypt (default: jdk, or -Dringlet.tlsProvider)."],
    )
    private var provider: String? = null

    override fun run(runtime: RingRuntime) {
        val address = address()
        val securePort = inRange("--https-port", httpsPort ?: if (address.port == 0) 0 else 8443, 0, 65_535)
        files?.let { require(it.isDirectory) { "--files must be a folder, but $it is not" } }
        require(chain != null || key == null) { "--key needs --cert" }
        val tls = TlsConfig.builder()
        provider?.let { name ->
            val choice = TlsProvider.entries.find { it.name.equals(name.trim(), ignoreCase = true) }
            tls.provider(requireNotNull(choice) { "--tls-provider must be jdk or conscrypt, but is '$name'" })
        }
        chain?.let { tls.pemKeys(it, key ?: it) }
        val selfSigned = if (chain == null) Certificate(address.address).apply { addTo(tls) } else null
        val advice = selfSigned?.let { " Trust it with: curl --cacert ${it.file}" }.orEmpty()
        selfSigned.use {
            val config = tls.build()
            startPriceService(runtime).use { prices ->
                val client = HttpClient(RingletClient) {
                    engine { this.runtime = runtime }
                    install(HttpTimeout) { requestTimeoutMillis = 10_000 }
                    defaultRequest { url("http://127.0.0.1:${prices.port()}") }
                }
                client.use { serve(runtime, address, securePort, config, advice, client) }
            }
        }
    }

    private fun serve(
        runtime: RingRuntime,
        address: InetSocketAddress,
        securePort: Int,
        tls: TlsConfig,
        advice: String,
        prices: HttpClient,
    ) {
        val registry = PrometheusMeterRegistry(PrometheusConfig.DEFAULT)
        val orders = registry.counter("shop.orders")
        val server = embeddedServer(Ringlet, configure = {
            this.runtime = runtime
            connector {
                host = address.address.hostAddress
                port = address.port
            }
            sslConnector(tls) {
                host = address.address.hostAddress
                port = securePort
            }
        }) {
            shop(prices, orders, registry, files)
        }.start()

        val (http, https) = server.engine.servers
        listOf(
            RuntimeMetrics(runtime),
            BufferPoolMetrics(),
            TlsMetrics(),
            HttpServerMetrics(http, "http"),
            HttpServerMetrics(https, "https"),
            HttpClientMetrics((prices.engine as RingletClientEngine).httpClient, "prices"),
        ).forEach { it.bindTo(registry) }

        println("HTTPS is on port ${https.port()}.$advice")
        announce(runtime, InetSocketAddress(address.address, http.port())).join()
        // The client and the price service close afterwards, since the last orders still need them.
        server.stop(GRACE.toMillis(), 2 * GRACE.toMillis())
        println("Took ${orders.count().toLong()} orders")
    }

    /** Stands in for another team's service: `GET /tea` gives the price in cents. */
    private fun startPriceService(runtime: RingRuntime): HttpServer {
        val cents = mapOf("/tea" to "350", "/coffee" to "420")
        return HttpServer.builder { exchange ->
            val price = cents[exchange.path()]
            if (price == null) exchange.respond(404) else exchange.respond(200, price)
        }.runtime(runtime).start(InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0))
    }
}
