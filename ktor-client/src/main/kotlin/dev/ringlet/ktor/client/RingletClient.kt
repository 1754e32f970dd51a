package dev.ringlet.ktor.client

import dev.ringlet.RingRuntime
import dev.ringlet.http.HttpClient
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.ktor.client.HttpClientEngineContainer
import io.ktor.client.engine.HttpClientEngine
import io.ktor.client.engine.HttpClientEngineConfig
import io.ktor.client.engine.HttpClientEngineFactory
import java.net.InetSocketAddress
import java.net.Proxy
import java.net.ProxySelector

/** The engine for `HttpClient(RingletClient)`. A call made on a loop is sent, and its response read, on that loop. */
public data object RingletClient : HttpClientEngineFactory<RingletClientConfig> {
    override fun create(block: RingletClientConfig.() -> Unit): HttpClientEngine =
        RingletClientEngine(RingletClientConfig().apply(block))
}

/** Lets `HttpClient()` find [RingletClient]. */
public class RingletClientContainer : HttpClientEngineContainer {
    override val factory: HttpClientEngineFactory<*> get() = RingletClient

    override fun toString(): String = "RingletClient"
}

/** The settings of [RingletClient]. Ktor's [proxy] must be an HTTP proxy, and [pipelining] is ignored. */
public class RingletClientConfig : HttpClientEngineConfig() {
    private val steps = mutableListOf<HttpClient.Builder.() -> Unit>()

    /** The runtime for calls that are made off a loop. The default is the shared one. */
    public var runtime: RingRuntime? = null

    /** The certificates and rules for `https`. The default trusts what the JVM trusts, and verifies host names. */
    public var tls: TlsConfig? = null

    /** The provider for `https`, or null to leave it to [tls]: by default the JDK's. */
    public var tlsProvider: TlsProvider? = null

    /** Changes the Java client under the engine, such as its limits, after the settings above have been applied. */
    public fun configure(block: HttpClient.Builder.() -> Unit) {
        steps += block
    }

    internal fun buildClient(): HttpClient {
        val builder = HttpClient.builder()
        runtime?.let(builder::runtime)
        val withProvider = tlsProvider?.let { (tls?.toBuilder() ?: TlsConfig.builder()).provider(it).build() }
        (withProvider ?: tls)?.let(builder::tls)
        proxy?.let {
            require(it.type() != Proxy.Type.SOCKS) { "Only HTTP proxies are supported, but the proxy is $it" }
            builder.proxySelector(ProxySelector.of(it.address() as InetSocketAddress?))
        }
        steps.forEach(builder::apply)
        return builder.build()
    }
}
