package dev.ringlet.bench.servers

import dev.ringlet.bench.peers.BlockingServices
import dev.ringlet.bench.peers.NettyTlsEcho
import dev.ringlet.bench.peers.RingletService
import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.bench.peers.VertxService
import dev.ringlet.coroutines.acceptTls
import dev.ringlet.coroutines.receive
import dev.ringlet.coroutines.writeAll
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.netty.handler.ssl.SslProvider
import kotlinx.coroutines.Dispatchers
import javax.net.ssl.SSLException

/** Each starts the same routes, plain and over TLS. */
internal val SERVICE_SERVERS: Map<String, (ServiceData) -> ServiceData.Ports> = mapOf(
    "ktor-netty" to { startKtorOnNetty(it) },
    "ringlet-ktor" to ::startKtorOnRinglet,
    "vertx" to VertxService::start,
    "ringlet-java" to RingletService::start,
)

/** Further rows of the `database` route. Each returns its plain port. */
internal val DATABASE_SERVERS: Map<String, (ServiceData) -> Int> = mapOf(
    "ktor-netty-limited" to { startKtorOnNetty(it, Blocking.limited(Dispatchers.IO)).plain },
    "helidon" to BlockingServices::startHelidon,
    "ringlet-executor" to BlockingServices::startRinglet,
)

/** Each starts an echo over TLS and returns its port. */
internal val TLS_ECHO_SERVERS: Map<String, (ServiceData) -> Int> = mapOf(
    "netty-boringssl" to { NettyTlsEcho.start(it, SslProvider.OPENSSL) },
    "ringlet-conscrypt" to { startTlsEcho(it, TlsProvider.CONSCRYPT) },
    "netty-jdk" to { NettyTlsEcho.start(it, SslProvider.JDK) },
    "ringlet-jdk" to { startTlsEcho(it, TlsProvider.JDK) },
)

private fun startTlsEcho(data: ServiceData, provider: TlsProvider): Int {
    val config = TlsConfig.builder().provider(
        provider,
    ).keys(data.keyStore(), ServiceData.PASSWORD.toCharArray()).build()
    return RingletEcho.start { tcp ->
        tcp.acceptTls(config).use { tls ->
            try {
                while (true) (tls.receive() ?: break).use { tls.writeAll(it) }
            } catch (_: SSLException) {
                // The load's process ends without a close_notify.
            }
        }
    }
}
