package dev.ringlet.ktor.client

import dev.ringlet.http.ClientRequest
import dev.ringlet.http.ClientResponse
import dev.ringlet.http.ClientTimeoutException
import dev.ringlet.http.HttpVersion
import io.ktor.client.call.UnsupportedContentTypeException
import io.ktor.client.plugins.ConnectTimeoutException
import io.ktor.client.plugins.HttpRequestTimeoutException
import io.ktor.client.plugins.HttpTimeoutCapability
import io.ktor.client.plugins.SocketTimeoutException
import io.ktor.client.request.HttpRequestData
import io.ktor.client.request.UnixSocketCapability
import io.ktor.client.request.forEachHeader
import io.ktor.http.Headers
import io.ktor.http.HttpHeaders
import io.ktor.http.HttpProtocolVersion
import io.ktor.http.HttpStatusCode
import io.ktor.http.URLBuilder
import io.ktor.http.Url
import io.ktor.http.content.OutgoingContent
import io.ktor.utils.io.InternalAPI
import java.io.IOException
import java.nio.file.Path
import java.time.Duration
import java.util.TreeMap

@OptIn(InternalAPI::class)
internal fun HttpRequestData.toClientRequest(upload: StreamedBody?): ClientRequest {
    val builder = ClientRequest.builder(method.value, url.withoutCredentials())
    var length = -1L
    forEachHeader { name, value ->
        if (name ==
            HttpHeaders.ContentLength
        ) {
            length = value.trim().toLong()
        } else {
            builder.header(name, value.asUtf8Bytes())
        }
    }
    when (val content = body.unwrapped()) {
        is OutgoingContent.ByteArrayContent -> builder.body(content.bytes())
        is OutgoingContent.ProtocolUpgrade -> throw UnsupportedContentTypeException(content)
        else -> upload?.let { builder.body(it.reader(length), length) }
    }
    // The plugin's infinity, Long.MAX_VALUE ms, is long enough to count as never.
    getCapabilityOrNull(HttpTimeoutCapability)?.run {
        connectTimeoutMillis?.let { builder.connectTimeout(Duration.ofMillis(it)) }
        socketTimeoutMillis?.let { builder.pauseTimeout(Duration.ofMillis(it)) }
    }
    getCapabilityOrNull(UnixSocketCapability)?.let { builder.unixSocket(Path.of(it.path)) }
    return builder.build()
}

/** The client sends each character as one byte. [ResponseHeaders] reads UTF-8, so such a value goes back as it came. */
private fun String.asUtf8Bytes(): String =
    if (all { it.code < 0x80 }) this else encodeToByteArray().toString(Charsets.ISO_8859_1)

internal tailrec fun OutgoingContent.unwrapped(): OutgoingContent =
    if (this is OutgoingContent.ContentWrapper) delegate().unwrapped() else this

/** Ktor's engines do not send them, and its redirects would carry them to another host. */
private fun Url.withoutCredentials(): String {
    if (user == null) return toString()
    val builder = URLBuilder(this)
    builder.user = null
    builder.password = null
    return builder.buildString()
}

internal fun ClientTimeoutException.forKtor(request: HttpRequestData): IOException = when (kind()) {
    ClientTimeoutException.Kind.CONNECT -> ConnectTimeoutException(request, this)
    ClientTimeoutException.Kind.PAUSE -> SocketTimeoutException(request, this)
    ClientTimeoutException.Kind.CALL -> HttpRequestTimeoutException(request.url.toString(), null, this)
}

internal fun ClientResponse.ktorStatus(): HttpStatusCode =
    if (reason().isEmpty()) HttpStatusCode.fromValue(status()) else HttpStatusCode(status(), reason())

internal fun ClientResponse.ktorVersion(): HttpProtocolVersion = when (version()) {
    HttpVersion.HTTP_1_0 -> HttpProtocolVersion.HTTP_1_0
    HttpVersion.HTTP_1_1 -> HttpProtocolVersion.HTTP_1_1
    HttpVersion.HTTP_2 -> HttpProtocolVersion.HTTP_2_0
}

/** Ktor's view of a response's headers. It builds no map unless someone asks for all of them. */
internal class ResponseHeaders(private val fields: dev.ringlet.http.Headers) : Headers {
    override val caseInsensitiveName: Boolean get() = true

    override fun get(name: String): String? = fields.get(name)?.let(::decode)

    override fun getAll(name: String): List<String>? = fields.getAll(name).map(::decode).ifEmpty { null }

    override fun contains(name: String): Boolean = fields.contains(name)

    override fun names(): Set<String> = grouped().keys

    override fun entries(): Set<Map.Entry<String, List<String>>> = grouped().entries

    override fun isEmpty(): Boolean = fields.size() == 0

    override fun toString(): String = "Headers ${entries()}"

    private fun grouped(): Map<String, List<String>> =
        (0 until fields.size()).groupByTo(TreeMap(String.CASE_INSENSITIVE_ORDER), fields::name) {
            decode(fields.value(it))
        }

    /** The client reads Latin-1. Servers that go beyond ASCII, in a `Location` or a file name, mostly mean UTF-8. */
    private fun decode(value: String): String {
        if (value.all { it.code < 0x80 }) return value
        return try {
            value.toByteArray(Charsets.ISO_8859_1).decodeToString(throwOnInvalidSequence = true)
        } catch (_: CharacterCodingException) {
            value
        }
    }
}
