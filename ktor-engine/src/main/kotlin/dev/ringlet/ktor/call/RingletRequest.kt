package dev.ringlet.ktor.call

import dev.ringlet.ktor.connection.Exchange
import io.ktor.http.Headers
import io.ktor.http.Parameters
import io.ktor.http.RequestConnectionPoint
import io.ktor.http.parseQueryString
import io.ktor.http.withEmptyStringForValuelessKeys
import io.ktor.server.application.PipelineCall
import io.ktor.server.engine.BaseApplicationRequest
import io.ktor.server.request.RequestCookies
import io.ktor.server.request.encodeParameters
import io.ktor.utils.io.ByteReadChannel
import io.ktor.utils.io.InternalAPI

internal class RingletRequest(call: PipelineCall, private val exchange: Exchange, endpoints: Endpoints) :
    BaseApplicationRequest(call) {
    // Made on first use. A race makes two equal values, which costs less than three `lazy` objects for every request.
    private var decodedQuery: Parameters? = null
    private var rawQuery: Parameters? = null
    private var parsedCookies: RequestCookies? = null

    override val engineHeaders: Headers get() = exchange.head.fields

    override val engineReceiveChannel: ByteReadChannel get() = exchange.body ?: ByteReadChannel.Empty

    override val local: RequestConnectionPoint = ConnectionPoint(exchange.head, endpoints)

    override val cookies: RequestCookies get() = parsedCookies ?: RequestCookies(this).also { parsedCookies = it }

    @OptIn(InternalAPI::class)
    override val queryParameters: Parameters
        get() = decodedQuery
            ?: encodeParameters(rawQueryParameters).withEmptyStringForValuelessKeys().also { decodedQuery = it }

    override val rawQueryParameters: Parameters
        get() = rawQuery ?: parseQueryString(local.uri.substringAfter('?', ""), decode = false).also { rawQuery = it }
}
