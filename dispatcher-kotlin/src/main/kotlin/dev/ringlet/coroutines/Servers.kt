package dev.ringlet.coroutines

import dev.ringlet.net.ServerOptions
import dev.ringlet.net.TcpServer
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineExceptionHandler
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.cancelChildren
import kotlinx.coroutines.launch
import kotlinx.coroutines.supervisorScope
import java.net.InetSocketAddress
import java.time.Duration
import java.util.concurrent.CompletableFuture
import kotlin.time.toJavaDuration

/**
 * Accepts on every loop of the caller's runtime, or of the shared one, and runs [handler] for each connection, pinned to
 * that connection's loop. Each stream is closed when its handler and that handler's children have ended.
 *
 * A handler that throws ends only its own connection. The exception goes to the context's [CoroutineExceptionHandler] if
 * there is one, and is otherwise logged as [TcpServer.Handler] describes.
 *
 * It runs until it is cancelled, or returns once the server is [shut down][shutdown]. Either way the remaining handlers
 * are cancelled, and it waits for them and for the address to be free.
 *
 * @param onBound gets the server, which knows its address, once every loop accepts
 */
public suspend fun serveTcp(
    address: InetSocketAddress,
    options: ServerOptions = ServerOptions.defaults(),
    onBound: (TcpServer) -> Unit = {},
    handler: suspend CoroutineScope.(TcpStream) -> Unit,
): Unit = supervisorScope {
    val runtime = callersRuntime()
    val usersHandler = coroutineContext[CoroutineExceptionHandler]
    // Without one, the server logs the failure, which it learns of through the stage.
    val onFailure = usersHandler ?: CoroutineExceptionHandler { _, _ -> }
    val serve = TcpServer.Handler { stream ->
        val done = CompletableFuture<Unit>()
        launch(stream.loop().dispatcher + onFailure) { handler(stream) }.invokeOnCompletion { failure ->
            if (failure == null || usersHandler != null) done.complete(Unit) else done.completeExceptionally(failure)
        }
        done
    }
    val server = awaitOperation<TcpServer> { TcpServer.submitStart(runtime, address, options, serve, it) }
    try {
        onBound(server)
        val closed = CompletableDeferred<Unit>()
        server.closed().thenRun { closed.complete(Unit) }
        closed.await()
    } finally {
        coroutineContext.cancelChildren()
        awaitRegardless { server.submitShutdown(Duration.ZERO, it) }
    }
}

/**
 * Stops accepting, gives the handlers [grace] to finish, and then closes their streams and cancels them. It returns when
 * every socket is closed, and cannot be cancelled.
 */
public suspend fun TcpServer.shutdown(grace: kotlin.time.Duration): Unit =
    awaitRegardless { submitShutdown(grace.toJavaDuration(), it) }
