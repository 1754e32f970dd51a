package dev.ringlet.ktor.call

import dev.ringlet.ktor.connection.Exchange
import io.ktor.server.application.Application
import io.ktor.server.engine.BaseApplicationCall
import io.ktor.server.http.HttpRequestCloseHandlerKey
import io.ktor.utils.io.InternalAPI
import kotlinx.coroutines.CoroutineDispatcher
import kotlin.coroutines.CoroutineContext

@OptIn(InternalAPI::class)
internal class RingletCall(
    application: Application,
    exchange: Exchange,
    endpoints: Endpoints,
    val dispatcher: CoroutineDispatcher,
    override val coroutineContext: CoroutineContext,
) : BaseApplicationCall(application) {
    override val request = RingletRequest(this, exchange, endpoints)
    override val response = RingletResponse(this, exchange)

    init {
        putResponseAttribute()
        exchange.onClientLeft = Runnable { attributes.getOrNull(HttpRequestCloseHandlerKey)?.invoke() }
    }
}
