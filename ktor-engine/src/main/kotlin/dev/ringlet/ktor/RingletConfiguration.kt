package dev.ringlet.ktor

import dev.ringlet.RingRuntime
import dev.ringlet.http.HttpServer
import dev.ringlet.http.HttpServerDefaults
import dev.ringlet.ktor.server.TlsConnector
import dev.ringlet.ktor.server.UnixConnector
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.ktor.server.engine.BaseApplicationEngine
import io.ktor.server.engine.EngineConnectorBuilder
import kotlinx.coroutines.CoroutineDispatcher
import java.nio.file.Path
import java.time.temporal.ChronoUnit
import kotlin.time.Duration
import kotlin.time.toJavaDuration
import kotlin.time.toKotlinDuration

/**
 * The settings of the [Ringlet] engine. Set them from one thread; they are checked and read when the engine starts.
 * [Duration.INFINITE] switches a timeout off. The inherited group sizes have no effect.
 */
public class RingletConfiguration internal constructor() : BaseApplicationEngine.Configuration() {
    /** The runtime whose loops serve the connections, or null for [RingRuntime.shared]. The engine never closes it. */
    public var runtime: RingRuntime? = null

    /** Where handlers run, or null for their connection's loop. Set it to `Dispatchers.RingIO` if they block. */
    public var handlerDispatcher: CoroutineDispatcher? = null

    /** The most connections that each connector serves at a time. More wait to be accepted. */
    public var maxConnections: Int = HttpServerDefaults.MAX_CONNECTIONS

    /** The longest request line, up to 16 MiB. A longer one gets 414. */
    public var maxRequestLineBytes: Int = HttpServerDefaults.MAX_REQUEST_LINE_BYTES

    /** The most bytes in a request's header lines together, up to 16 MiB. More get 431. */
    public var maxHeaderBytes: Int = HttpServerDefaults.MAX_HEADER_BYTES

    /** The most header lines in a request. More get 431. */
    public var maxHeaderCount: Int = HttpServerDefaults.MAX_HEADER_COUNT

    /**
     * How long a request's line and headers may take: from their first byte or, for a connection's first request, from
     * the moment it is ready. A slower request gets 408, and a connection that has sent nothing is closed. A TLS
     * handshake has as long again.
     */
    public var headerTimeout: Duration = HttpServerDefaults.HEADER_TIMEOUT.toKotlinDuration()

    /**
     * How long a client may do nothing when it is its turn: between requests, within a body that is being read (which
     * gets 408), or while a response waits for it. Its connection is then closed.
     */
    public var idleTimeout: Duration = HttpServerDefaults.IDLE_TIMEOUT.toKotlinDuration()

    /**
     * How long a call may send nothing after its client has ended its output, before it is cancelled. Such a client
     * has usually gone, but may be waiting for its response. A broken connection cancels its call at once. With
     * [Duration.INFINITE] neither does, unless Ktor's `HttpRequestLifecycle` plugin asks for it.
     *
     * Until this is set, only GET and HEAD are cancelled in these ways. Once set, it applies to every method.
     */
    public var disconnectGrace: Duration
        get() = chosenGrace ?: HttpServerDefaults.DISCONNECT_GRACE.toKotlinDuration()
        set(value) {
            chosenGrace = value
        }

    /** Whether TLS connectors offer HTTP/2 through ALPN. False turns HTTP/2 off on every connector. */
    public var enableHttp2: Boolean = true

    /** Whether connectors without TLS also serve clients that open with HTTP/2, by prior knowledge. */
    public var enableH2c: Boolean = false

    /** The most calls at a time on one HTTP/2 connection. The client holds more back. */
    public var maxConcurrentStreams: Int = HttpServerDefaults.MAX_CONCURRENT_STREAMS

    /** How many bytes of a body an HTTP/2 client may send ahead of its reader, or null to follow the reader and the memory. */
    public var http2StreamWindow: Int? = null

    /** How many bytes of all its bodies an HTTP/2 client may have on their way, or null to follow its streams and the memory. */
    public var http2ConnectionWindow: Int? = null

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
        chosenGrace?.let { server.disconnectGrace(it.toJavaTimeout()) }
        http2StreamWindow?.let(server::http2StreamWindow)
        http2ConnectionWindow?.let(server::http2ConnectionWindow)
        return server
            .maxConnections(maxConnections)
            .maxRequestLineBytes(maxRequestLineBytes)
            .maxHeaderBytes(maxHeaderBytes)
            .maxHeaderCount(maxHeaderCount)
            .headerTimeout(headerTimeout.toJavaTimeout())
            .idleTimeout(idleTimeout.toJavaTimeout())
            .http2(enableHttp2)
            .http2PriorKnowledge(enableHttp2 && enableH2c)
            .maxConcurrentStreams(maxConcurrentStreams)
            // Ktor leaves it to the DefaultHeaders plugin.
            .dateHeader(false)
    }

    private fun Duration.toJavaTimeout() =
        if (this == Duration.INFINITE) ChronoUnit.FOREVER.duration else toJavaDuration()
}
