package dev.ringlet.coroutines

import dev.ringlet.net.ServerOptions
import dev.ringlet.net.TcpServer
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineExceptionHandler
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.SupervisorJob
import kotlinx.coroutines.async
import kotlinx.coroutines.cancel
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.ensureActive
import kotlinx.coroutines.job
import kotlinx.coroutines.launch
import kotlinx.coroutines.plus
import java.net.InetSocketAddress
import java.util.concurrent.CompletableFuture
import kotlin.time.Duration
import kotlin.time.toJavaDuration

/**
 * Accepts on every loop of the caller's runtime, or of the shared one, and runs [handler] for each connection, pinned to
 * that connection's loop. Each stream is closed when its handler and that handler's children have ended.
 *
 * A handler that throws ends only its own connection. The exception goes to the context's [CoroutineExceptionHandler] if
 * there is one, and is otherwise logged as [TcpServer.Handler] describes.
 *
 * It runs until it is cancelled, or returns once the server is [shut down][shutdown]. Either way the remaining handlers
 * are cancelled, and it waits for them and for the address to be free. Closing the runtime cancels it.
 *
 * @param onBound gets the server, which knows its address, once every loop accepts
 */
public suspend fun serveTcp(
    address: InetSocketAddress,
    options: ServerOptions = ServerOptions.defaults(),
    onBound: (TcpServer) -> Unit = {},
    handler: suspend CoroutineScope.(TcpStream) -> Unit,
): Unit = coroutineScope {
    ensureActive()
    val runtime = coroutineContext.runtime()
    val handlers = this + SupervisorJob(coroutineContext.job)
    val serve = TcpServer.Handler { stream -> handlers.start(stream, handler) }
    // Regardless, so that a cancel at this point waits for the address too.
    val server = resultRegardless<TcpServer> { TcpServer.submitStart(runtime, address, options, serve, it) }
    try {
        ensureActive()
        onBound(server)
        val closed = CompletableDeferred<Unit>()
        server.closed().thenRun { closed.complete(Unit) }
        closed.await()
    } finally {
        handlers.cancel()
        // With no deadline, so that each handler has its stream for as long as it unwinds.
        server.shutdown(Duration.INFINITE)
    }
}

private fun CoroutineScope.start(
    stream: TcpStream,
    handler: suspend CoroutineScope.(TcpStream) -> Unit,
): CompletableFuture<Unit> {
    val done = CompletableFuture<Unit>()
    val pinned = stream.loop().dispatcher
    if (coroutineContext[CoroutineExceptionHandler] != null) {
        launch(pinned) { handler(stream) }.invokeOnCompletion { done.complete(Unit) }
    } else {
        // Unlike launch, async leaves the reporting to the server, which learns of a failure through the stage.
        async(pinned) { handler(stream) }.invokeOnCompletion { failure ->
            if (failure == null) done.complete(Unit) else done.completeExceptionally(failure)
        }
    }
    return done
}

/**
 * Stops accepting, gives the handlers [grace] to finish, and then closes their streams and cancels them. It returns when
 * every socket is closed, and cannot be cancelled.
 */
public suspend fun TcpServer.shutdown(grace: Duration): Unit =
    awaitRegardless { submitShutdown(grace.toJavaDuration(), it) }
