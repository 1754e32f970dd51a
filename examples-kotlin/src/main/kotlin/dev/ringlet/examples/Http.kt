package dev.ringlet.examples

import dev.ringlet.RingRuntime
import dev.ringlet.ktor.Ringlet
import io.ktor.server.engine.connector
import io.ktor.server.engine.embeddedServer
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.routing
import kotlinx.coroutines.runBlocking
import picocli.CommandLine.Command
import java.net.InetSocketAddress

@Command(name = "http", description = ["A Ktor application on the Ringlet engine. GET / says hello."])
internal class Http : NetworkProgram(8080) {
    override fun run(runtime: RingRuntime) {
        val address = address()
        val server = embeddedServer(Ringlet, configure = {
            this.runtime = runtime
            connector {
                host = address.address.hostAddress
                port = address.port
            }
        }) {
            routing { get("/") { call.respondText("Hello, World!") } }
        }.start()
        val port = runBlocking { server.engine.resolvedConnectors() }.single().port
        announce(runtime, InetSocketAddress(address.address, port)).join()
        server.stop(GRACE.toMillis(), 2 * GRACE.toMillis())
    }
}
