package dev.ringlet.ktor

import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.Hang
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.PATIENCE
import dev.ringlet.ktor.support.RawClient
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.result
import dev.ringlet.ktor.support.serve
import io.ktor.server.application.install
import io.ktor.server.request.receiveStream
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.post
import io.ktor.server.sse.SSE
import io.ktor.server.sse.sse
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.delay
import kotlin.test.assertEquals
import kotlin.test.assertTrue
import kotlin.time.Duration

class DisconnectTest {
    @OnBothDrivers
    fun callIsCancelledWhenItsClientClosesOrResets(engine: Engine) {
        for (leave in listOf(RawClient::close, RawClient::reset)) {
            val hang = Hang()
            engine.serve({ get("/") { hang.untilCancelled() } }) {
                val client = connect().send(head("GET /"))
                hang.started.result()
                leave(client)
                hang.cancelled.result()
                server.engine.stop(5_000, 5_000)
                assertEquals(emptyList(), errors)
            }
        }
    }

    @OnBothDrivers
    fun quietEventStreamIsCancelledWhenItsClientLeaves(engine: Engine) {
        val hang = Hang()
        engine.serve({ sse("/") { hang.untilCancelled() } }, { install(SSE) }, { disconnectGrace = Duration.ZERO }) {
            val client = connect().send(head("GET /"))
            assertEquals(200, client.responseHead().status)
            hang.started.result()
            client.close()
            hang.cancelled.result()
        }
    }

    @OnBothDrivers
    fun clientThatOnlyEndsItsOutputGetsEveryResponse(engine: Engine) = engine.serve(
        routes = {
            basicRoutes()
            get("/slow") {
                delay(30)
                call.respondText("slow")
            }
        },
        settings = { disconnectGrace = PATIENCE },
    ) {
        val client = connect().send(head("GET /slow") + head("GET /"))
        client.socket.shutdownOutput()
        assertEquals(listOf("slow", "hello"), List(2) { client.response().body })
        client.assertClosed()
    }

    @OnBothDrivers
    fun callOutlivesItsClientOnceItHasRespondedOrIfTheGraceIsInfinite(engine: Engine) {
        for (responds in listOf(true, false)) {
            val started = CompletableDeferred<Unit>()
            val released = CompletableDeferred<Unit>()
            val finished = CompletableDeferred<Unit>()
            engine.serve(
                routes = {
                    basicRoutes()
                    get("/work") {
                        if (responds) call.respondText("accepted")
                        started.complete(Unit)
                        released.await()
                        finished.complete(Unit)
                    }
                },
                settings = { disconnectGrace = if (responds) Duration.ZERO else Duration.INFINITE },
            ) {
                val client = connect().send(head("GET /work"))
                started.result()
                client.reset()
                // The one loop sees the reset before it serves a later connection.
                assertEquals("hello", connect().exchange(head("GET /")).body)
                released.complete(Unit)
                finished.result()
            }
        }
    }

    @OnBothDrivers
    fun brokenUploadFailsItsReaderInsteadOfEnding(engine: Engine) {
        for (leave in listOf(RawClient::close, RawClient::reset)) {
            val started = CompletableDeferred<Unit>()
            val outcome = CompletableDeferred<Result<ByteArray>>()
            engine.serve({
                post("/") {
                    val stream = call.receiveStream()
                    started.complete(Unit)
                    outcome.complete(runCatching { stream.readAllBytes() })
                }
            }) {
                val client = connect().send(head("POST /", "Content-Length: 10") + "abc")
                started.result()
                leave(client)
                assertTrue(outcome.result().isFailure)
            }
        }
    }
}
