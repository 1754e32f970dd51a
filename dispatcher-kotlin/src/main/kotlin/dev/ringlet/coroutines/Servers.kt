package dev.ringlet.coroutines

import dev.ringlet.RingRuntime
import dev.ringlet.io.Completion
import dev.ringlet.io.Operation
import dev.ringlet.net.ServerOptions
import dev.ringlet.net.SocketServer
import dev.ringlet.net.SocketStream
import dev.ringlet.net.TcpServer
import dev.ringlet.net.TcpStream
import dev.ringlet.net.UnixServer
import dev.ringlet.net.UnixStream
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
import java.net.UnixDomainSocketAddress
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CompletionStage
import java.util.concurrent.atomic.AtomicReference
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
): Unit = serve(
    submitStart = { runtime, handle, done -> TcpServer.submitStart(runtime, address, options, handle, done) },
    onBound = onBound,
    handler = handler,
)

/**
 * Does what [serveTcp] does, on a Unix domain socket. One listener hands the connections to all loops. However the call
 * ends, the socket file is gone by then. See [UnixServer].
 *
 * @param onBound gets the server once it accepts
 */
public suspend fun serveUnix(
    address: UnixDomainSocketAddress,
    options: ServerOptions = ServerOptions.defaults(),
    onBound: (UnixServer) -> Unit = {},
    handler: suspend CoroutineScope.(UnixStream) -> Unit,
): Unit = serve(
    submitStart = { runtime, handle, done -> UnixServer.submitStart(runtime, address, options, handle, done) },
    onBound = onBound,
    handler = handler,
)

private suspend fun <T : SocketServer<*>, S : SocketStream<*>> serve(
    submitStart: (RingRuntime, (S) -> CompletionStage<*>, Completion<T>) -> Operation<T>,
    onBound: (T) -> Unit,
    handler: suspend CoroutineScope.(S) -> Unit,
): Unit = coroutineScope {
    ensureActive()
    val runtime = coroutineContext.runtime()
    // With no deadline, so that each handler has its stream for as long as it unwinds.
    val grace = Duration.INFINITE.toJavaDuration()
    val started = AtomicReference<T?>()
    val beginStop = { started.getAndSet(null)?.submitShutdown(grace) { _, _ -> } }
    // A job tells its watchers in order. This one comes first, so a cancelled handler finds its server stopping.
    coroutineContext.job.onCancelling { beginStop() }
    val handlers = this + SupervisorJob(coroutineContext.job)
    // Regardless, so that a cancel at this point waits for the address too.
    val server = resultRegardless<T> { submitStart(runtime, { stream -> handlers.start(stream, handler) }, it) }
    started.set(server)
    try {
        ensureActive()
        onBound(server)
        val ended = CompletableDeferred<Unit>()
        server.closed().thenRun { ended.complete(Unit) }
        ended.await()
    } finally {
        beginStop()
        handlers.cancel()
        awaitRegardless { server.submitShutdown(grace, it) }
    }
}

private fun <S : SocketStream<*>> CoroutineScope.start(
    stream: S,
    handler: suspend CoroutineScope.(S) -> Unit,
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
public suspend fun SocketServer<*>.shutdown(grace: Duration): Unit =
    awaitRegardless { submitShutdown(grace.toJavaDuration(), it) }

/** As [SocketServer.shutdown]. */
public suspend fun TcpServer.shutdown(grace: Duration): Unit = (this as SocketServer<*>).shutdown(grace)

/** As [SocketServer.shutdown]. When it returns, the socket file is gone too. */
public suspend fun UnixServer.shutdown(grace: Duration): Unit = (this as SocketServer<*>).shutdown(grace)

/**
 * Waits until the server that handles this stream begins to stop, and throws if the stream is closed first. A cancel
 * leaves nothing behind, so a handler can race it against each request:
 *
 * ```
 * while (!stream.isServerStopping && race({ reader.request(1) }, { stream.awaitServerStop(); false })) answer(reader)
 * ```
 *
 * A cancel of [serveTcp] or [serveUnix] stops the server, and cancels the handlers as well.
 */
public suspend fun SocketStream<*>.awaitServerStop() {
    awaitOperation(::submitAwaitServerStop)
}
