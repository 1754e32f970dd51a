package dev.ringlet.examples.service

import dev.ringlet.coroutines.RingIO
import io.ktor.client.HttpClient
import io.ktor.client.request.get
import io.ktor.client.statement.bodyAsText
import io.ktor.http.ContentType
import io.ktor.http.HttpStatusCode
import io.ktor.http.encodeURLParameter
import io.ktor.serialization.jackson.jackson
import io.ktor.server.application.Application
import io.ktor.server.application.ApplicationStopPreparing
import io.ktor.server.application.install
import io.ktor.server.http.content.staticFiles
import io.ktor.server.http.content.staticResources
import io.ktor.server.plugins.BadRequestException
import io.ktor.server.plugins.NotFoundException
import io.ktor.server.plugins.contentnegotiation.ContentNegotiation
import io.ktor.server.request.contentLength
import io.ktor.server.request.receive
import io.ktor.server.response.respond
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.post
import io.ktor.server.routing.routing
import io.ktor.server.websocket.WebSockets
import io.ktor.server.websocket.webSocket
import io.ktor.websocket.CloseReason
import io.ktor.websocket.close
import io.micrometer.core.instrument.Counter
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.launch
import kotlinx.coroutines.withContext
import java.io.File

private const val MAX_MESSAGE_BYTES = 64L * 1024
private const val MAX_QUEUED_FRAMES = 8
private val PROMETHEUS_TEXT = ContentType.parse("text/plain; version=0.0.4; charset=utf-8")

internal class Order(val item: String, val count: Int)

internal class Receipt(val item: String, val count: Int, val cents: Long)

/** The application. Nothing in it is particular to Ringlet. */
internal fun Application.shop(prices: HttpClient, orders: Counter, registry: PrometheusMeterRegistry, files: File?) {
    install(ContentNegotiation) { jackson() }
    install(WebSockets) {
        maxFrameSize = MAX_MESSAGE_BYTES
        // Ktor's default is no limit, so a client that sends and never reads could fill the heap.
        channels {
            incoming = bounded(MAX_QUEUED_FRAMES)
            outgoing = bounded(MAX_QUEUED_FRAMES)
        }
    }
    val stopping = Job()
    monitor.subscribe(ApplicationStopPreparing) { stopping.complete() }

    routing {
        if (files == null) staticResources("/", "service") else staticFiles("/", files)

        post("/orders") {
            val length = call.request.contentLength() ?: return@post call.respond(HttpStatusCode.LengthRequired)
            if (length > MAX_MESSAGE_BYTES) return@post call.respond(HttpStatusCode.PayloadTooLarge)
            val order = call.receive<Order>()
            if (order.count < 1) throw BadRequestException("count must be at least 1")
            val price = prices.get("/${order.item.encodeURLParameter()}")
            if (price.status == HttpStatusCode.NotFound) throw NotFoundException("There is no such item")
            val receipt = Receipt(order.item, order.count, order.count * price.bodyAsText().toLong())
            orders.increment()
            call.respond(HttpStatusCode.Created, receipt)
        }

        webSocket("/echo") {
            // An open session would otherwise hold a stop up for its whole grace period.
            val farewell = launch {
                stopping.join()
                close(CloseReason(CloseReason.Codes.GOING_AWAY, "The service is stopping"))
            }
            try {
                for (frame in incoming) send(frame.copy())
            } finally {
                farewell.cancel()
            }
        }

        get("/metrics") { call.respondText(withContext(Dispatchers.RingIO) { registry.scrape() }, PROMETHEUS_TEXT) }
    }
}
