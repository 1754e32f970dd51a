package dev.ringlet.ktor.server

import dev.ringlet.EventLoop
import dev.ringlet.coroutines.awaitOperation
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.io.RentStream
import dev.ringlet.ktor.call.CallRunner
import dev.ringlet.ktor.call.Endpoints
import dev.ringlet.ktor.connection.ConnectionSettings
import dev.ringlet.ktor.connection.HttpConnection
import dev.ringlet.ktor.connection.LoopGate
import dev.ringlet.net.TcpServer
import dev.ringlet.net.TcpStream
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsStream
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Job
import kotlinx.coroutines.future.future
import kotlinx.coroutines.supervisorScope
import java.util.concurrent.CompletionStage

/**
 * Serves the connections of one connector, each with a coroutine in [scope] that is the parent of its calls.
 *
 * @param stopping completes when connections should close as soon as they are idle
 */
internal class ConnectionHandler(
    private val scope: CoroutineScope,
    private val stopping: Job,
    private val settings: ConnectionSettings,
    private val calls: CallRunner,
    private val tls: TlsConfig?,
) : TcpServer.Handler {
    override fun handle(socket: TcpStream): CompletionStage<*> {
        val loop = checkNotNull(EventLoop.current())
        return scope.future(loop.dispatcher) {
            val scheme = if (tls == null) "http" else "https"
            val endpoints = Endpoints(scheme, socket.localAddress(), socket.remoteAddress())
            val stream = if (tls == null) socket else secure(socket, tls)
            serve(stream, LoopGate(loop), endpoints)
            // The server closes the socket next, which would cut off TLS's last records.
            awaitOperation(stream::submitClose)
        }
    }

    private suspend fun secure(socket: TcpStream, tls: TlsConfig): TlsStream =
        awaitOperation { TlsStream.submitAccept(socket, tls, it) }

    private suspend fun serve(stream: RentStream, gate: LoopGate, endpoints: Endpoints) = supervisorScope {
        HttpConnection(stream, gate, settings, stopping) { calls.start(this, it, endpoints) }.serve()
    }
}
