package dev.ringlet.ktor.server

import dev.ringlet.http.HttpServer
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.ktor.server.engine.ConnectorType
import io.ktor.server.engine.EngineConnectorConfig
import io.ktor.server.engine.EngineSSLConnectorConfig
import java.net.InetSocketAddress
import kotlin.time.Duration
import kotlin.time.Duration.Companion.days
import kotlin.time.toJavaDuration

/** Binds this connector, which may block. */
internal fun EngineConnectorConfig.listen(
    server: HttpServer.Builder,
    provider: TlsProvider?,
    handshakeTimeout: Duration,
): HttpServer {
    when (this) {
        is UnixConnector -> {
            deleteIfAbandoned()
            return server.start(address)
        }

        is EngineSSLConnectorConfig -> server.tls(toTls().build(provider, handshakeTimeout))

        is TlsConnector -> server.tls(provider?.let { tls.toBuilder().provider(it).build() } ?: tls)

        else -> require(type == ConnectorType.HTTP) {
            "The Ringlet engine takes connector { }, sslConnector { } and its own unixConnector(), but not $this"
        }
    }
    return server.start(InetSocketAddress(host, port))
}

/** Adds the engine's own settings to those of a key store or of PEM files. */
internal fun TlsConfig.Builder.build(provider: TlsProvider?, handshakeTimeout: Duration): TlsConfig {
    provider?.let(::provider)
    return handshakeTimeout(minOf(handshakeTimeout, 3650.days).toJavaDuration()).build()
}
