package dev.ringlet.ktor.support

import io.ktor.server.request.receive
import io.ktor.server.request.receiveChannel
import io.ktor.server.response.respondBytes
import io.ktor.server.response.respondBytesWriter
import io.ktor.server.response.respondText
import io.ktor.server.routing.Routing
import io.ktor.server.routing.get
import io.ktor.server.routing.post
import io.ktor.utils.io.copyTo
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeout
import kotlin.random.Random
import kotlin.time.Duration.Companion.seconds

/** How long a test waits for something that is sure to happen. */
val PATIENCE = 30.seconds

fun <T> Deferred<T>.result(): T = runBlocking { withTimeout(PATIENCE) { await() } }

fun randomBytes(byteCount: Int): ByteArray = Random(byteCount).nextBytes(byteCount)

/** `GET /` greets, `POST /echo` returns the whole body, and `POST /pipe` returns it as it comes. */
fun Routing.basicRoutes() {
    get("/") { call.respondText("hello") }
    post("/echo") { call.respondBytes(call.receive<ByteArray>()) }
    post("/pipe") { call.respondBytesWriter { call.receiveChannel().copyTo(this) } }
}

/** A place where a handler waits until it is cancelled. */
class Hang {
    val started = CompletableDeferred<Unit>()
    val cancelled = CompletableDeferred<Unit>()

    suspend fun untilCancelled(): Nothing {
        started.complete(Unit)
        try {
            awaitCancellation()
        } finally {
            cancelled.complete(Unit)
        }
    }
}
