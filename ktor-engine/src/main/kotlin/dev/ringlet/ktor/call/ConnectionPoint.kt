package dev.ringlet.ktor.call

import dev.ringlet.ktor.http.RequestHead
import dev.ringlet.ktor.http.portColon
import io.ktor.http.HttpHeaders
import io.ktor.http.HttpMethod
import io.ktor.http.RequestConnectionPoint
import io.ktor.http.URLProtocol

/** Where a request came from and went to. Hosts are never looked up in the DNS, which would block the loop. */
internal class ConnectionPoint(private val head: RequestHead, private val endpoints: Endpoints) :
    RequestConnectionPoint {
    private val authority: String? get() = head.fields[HttpHeaders.Host]?.takeIf { it.isNotEmpty() }

    override val scheme: String get() = endpoints.scheme
    override val version: String get() = head.line.version
    override val uri: String get() = head.line.uri
    override val method: HttpMethod get() = head.line.method

    override val localHost: String get() = endpoints.local.hostString
    override val localAddress: String get() = endpoints.local.address.hostAddress
    override val localPort: Int get() = endpoints.local.port

    override val remoteHost: String get() = endpoints.remote.hostString
    override val remoteAddress: String get() = endpoints.remote.address.hostAddress
    override val remotePort: Int get() = endpoints.remote.port

    override val serverHost: String get() = authority?.let { it.take(portColon(it)) } ?: localHost
    override val serverPort: Int
        get() {
            val authority = authority ?: return localPort
            val port = authority.drop(portColon(authority) + 1)
            return if (port.isEmpty()) URLProtocol.createOrDefault(scheme).defaultPort else port.toInt()
        }

    @Deprecated("Use localHost or serverHost instead", level = DeprecationLevel.ERROR)
    override val host: String get() = serverHost

    @Deprecated("Use localPort or serverPort instead", level = DeprecationLevel.ERROR)
    override val port: Int get() = serverPort

    override fun toString(): String = "${method.value} $uri $version from ${endpoints.remote} to ${endpoints.local}"
}
