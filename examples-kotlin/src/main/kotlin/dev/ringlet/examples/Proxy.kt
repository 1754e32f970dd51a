package dev.ringlet.examples

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.awaitShutdownOutput
import dev.ringlet.coroutines.connectTcp
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.coroutines.transferFrom
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.CoroutineExceptionHandler
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.launch
import kotlinx.coroutines.withContext
import picocli.CommandLine.Command
import picocli.CommandLine.Option
import java.io.IOException
import java.net.StandardSocketOptions.SO_LINGER

@Command(name = "proxy", description = ["Forwards TCP connections to another server, half-closes included."])
internal class Proxy : NetworkProgram(8081) {
    @Option(names = ["--to"], paramLabel = "HOST:PORT", required = true, description = ["The server to forward to."])
    private lateinit var target: String

    override fun run(runtime: RingRuntime) {
        val host = target.substringBeforeLast(':', "").trim().removeSurrounding("[", "]")
        val port = target.substringAfterLast(':').trim().toIntOrNull() ?: 0
        require(host.isNotEmpty() && port in 1..65_535) { "--to must be HOST:PORT, but is '$target'" }
        val address = address()
        val report = CoroutineExceptionHandler { _, failure -> System.err.println("proxy: $failure") }
        runRing(runtime) {
            withContext(report) {
                serveTcp(address, onBound = { serveUntilSignal(runtime, it) }) { client ->
                    connectTcp(host, port).use { server -> relay(client, server) }
                }
            }
        }
    }
}

/** Each direction ends by itself, so a client that has finished sending still gets its answer. */
private suspend fun relay(client: TcpStream, server: TcpStream) {
    try {
        coroutineScope {
            launch { forward(client, server) }
            launch { forward(server, client) }
        }
    } catch (e: IOException) {
        // A reset is passed on as one: an orderly close would make a broken stream look whole.
        listOf(client, server).filter { it.isOpen }.forEach { it.setOption(SO_LINGER, 0) }
        throw e
    }
}

private suspend fun forward(source: TcpStream, sink: TcpStream) {
    sink.transferFrom(source)
    sink.awaitShutdownOutput()
}
