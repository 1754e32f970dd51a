package dev.ringlet.ktor

import dev.ringlet.RingRuntime
import dev.ringlet.http.HttpServer
import dev.ringlet.ktor.server.TlsConnector
import dev.ringlet.ktor.server.UnixConnector
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.ktor.server.engine.BaseApplicationEngine
import io.ktor.server.engine.EngineConnectorBuilder
import kotlinx.coroutines.CoroutineDispatcher
import java.nio.file.Path
import java.time.temporal.ChronoUnit
import kotlin.reflect.KProperty0
import kotlin.time.Duration
import kotlin.time.Duration.Companion.milliseconds
import kotlin.time.Duration.Companion.seconds
import kotlin.time.toJavaDuration

/**
 * The settings of the [Ringlet] engine. Set them from one thread; they are checked and read when the engine starts.
 * [Duration.INFINITE] switches a timeout off. The inherited group sizes have no effect.
 */
public class RingletConfiguration internal constructor() : BaseApplicationEngine.Configuration() {
    /** The runtime whose loops serve the connections, or null for [RingRuntime.shared]. The engine never closes it. */
    public var runtime: RingRuntime? = null

    /** Where handlers run, or null for their connection's loop. Set it to `Dispatchers.IO` if they block. */
    public var handlerDispatcher: CoroutineDispatcher? = null

    /** The most connections that each connector serves at a time. More wait to be accepted. */
    public var maxConnections: Int = 65_536

    /** The longest request line, up to 16 MiB. A longer one gets 414. */
    public var maxRequestLineBytes: Int = 8 * 1024

    /** The most bytes in a request's header lines together, up to 16 MiB. More get 431. */
    public var maxHeaderBytes: Int = 16 * 1024

    /** The most header lines in a request. More get 431. */
    public var maxHeaderCount: Int = 100

    /**
     * How long a request's line and headers may take: from their first byte or, for a connection's first request, from
     * the moment it is ready. A slower request gets 408, and a connection that has sent nothing is closed. A TLS
     * handshake has as long again.
     */
    public var headerTimeout: Duration = 10.seconds

    /**
     * How long a client may do nothing when it is its turn: between requests, within a body that is being read (which
     * gets 408), or while a response waits for it. Its connection is then closed.
     */
    public var idleTimeout: Duration = 60.seconds

    /**
     * How long a call may send nothing after its client has ended its output, before it is cancelled. Such a client
     * has usually gone, but may be waiting for its response. A broken connection cancels its call at once. With
     * [Duration.INFINITE] neither does, unless Ktor's `HttpRequestLifecycle` plugin asks for it.
     *
     * Until this is set, only GET and HEAD are cancelled in these ways. Once set, it applies to every method.
     */
    public var disconnectGrace: Duration
        get() = chosenGrace ?: 500.milliseconds
        set(value) {
            chosenGrace = value
        }

    /** Whether TLS connectors offer HTTP/2 through ALPN. False turns HTTP/2 off on every connector. */
    public var enableHttp2: Boolean = true

    /** Whether connectors without TLS also serve clients that open with HTTP/2, by prior knowledge. */
    public var enableH2c: Boolean = false

    /** The most calls at a time on one HTTP/2 connection. The client holds more back. */
    public var maxConcurrentStreams: Int = 100

    /** The provider for every HTTPS connector, or null to leave it to each one's [TlsConfig]: by default the JDK's. */
    public var tlsProvider: TlsProvider? = null

    private var chosenGrace: Duration? = null

    /** Adds an HTTPS connector with these settings, such as PEM files. They include the timeout of its handshakes. */
    public fun sslConnector(tls: TlsConfig, configure: EngineConnectorBuilder.() -> Unit) {
        connectors.add(TlsConnector(tls).apply(configure))
    }

    /** Adds a connector that listens on a Unix domain socket, without TLS. Its file is deleted when the engine stops. */
    public fun unixConnector(path: Path) {
        connectors.add(UnixConnector(path))
    }

    /** Adds a connector for the Unix domain socket at this path. */
    public fun unixConnector(path: String): Unit = unixConnector(Path.of(path))

    internal fun applyTo(server: HttpServer.Builder): HttpServer.Builder {
        require(!disconnectGrace.isNegative()) { "disconnectGrace must not be negative, but is $disconnectGrace" }
        chosenGrace?.let { server.disconnectGrace(it.toJavaTimeout()) }
        return server
            .maxConnections(within(::maxConnections, Int.MAX_VALUE))
            .maxRequestLineBytes(within(::maxRequestLineBytes, MAX_HEAD_BYTES))
            .maxHeaderBytes(within(::maxHeaderBytes, MAX_HEAD_BYTES))
            .maxHeaderCount(within(::maxHeaderCount, Int.MAX_VALUE))
            .headerTimeout(positive(::headerTimeout).toJavaTimeout())
            .idleTimeout(positive(::idleTimeout).toJavaTimeout())
            .http2(enableHttp2)
            .http2PriorKnowledge(enableHttp2 && enableH2c)
            .maxConcurrentStreams(maxConcurrentStreams)
            // Ktor leaves it to the DefaultHeaders plugin.
            .dateHeader(false)
    }

    private fun Duration.toJavaTimeout() = if (isFinite()) toJavaDuration() else ChronoUnit.FOREVER.duration

    private fun within(setting: KProperty0<Int>, max: Int): Int =
        setting.get().also { require(it in 1..max) { "${setting.name} must be from 1 to $max, but is $it" } }

    private fun positive(setting: KProperty0<Duration>): Duration =
        setting.get().also { require(it.isPositive()) { "${setting.name} must be positive, but is $it" } }
}

private const val MAX_HEAD_BYTES = 16 * 1024 * 1024
