package dev.ringlet.ktor.call

import dev.ringlet.coroutines.RingIO
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.http.HttpException
import dev.ringlet.http.HttpExchange
import dev.ringlet.http.HttpHandler
import io.ktor.server.application.Application
import io.ktor.server.engine.EnginePipeline
import io.ktor.server.engine.handleFailure
import io.ktor.util.pipeline.execute
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.DelicateCoroutinesApi
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.cancel
import kotlinx.coroutines.ensureActive
import kotlinx.coroutines.launch

/** Runs exchanges through the application. All the loops share one. */
internal class CallRunner(
    private val pipeline: EnginePipeline,
    private val application: () -> Application,
    private val handlerDispatcher: CoroutineDispatcher?,
    private val loopCount: Int,
) : HttpHandler {
    /** The calls of the application that was loaded last. */
    @Volatile
    var group: CallGroup = CallGroup(application(), loopCount)
        private set

    @Volatile
    private var unloaded: Application? = null

    // Asking Ktor for the application blocks during a reload, which waits for calls that need their loops to end.
    private val lookups = CoroutineScope(Dispatchers.RingIO.limitedParallelism(1))

    /** Notes that Ktor is stopping this instance, perhaps to load another. */
    fun unload(application: Application) {
        if (application === group.application) unloaded = application
    }

    override fun handle(exchange: HttpExchange) {
        exchange.hold()
        val calls = group
        // In development mode, asking is what makes Ktor look for changed classes.
        if (calls.application === unloaded || pipeline.developmentMode) lookUp(exchange) else start(calls, exchange)
    }

    private fun lookUp(exchange: HttpExchange) {
        lookups.launch {
            try {
                val loaded = application()
                if (loaded !== group.application) group = CallGroup(loaded, loopCount)
                val calls = group
                exchange.loop().execute { start(calls, exchange) }
            } catch (cause: Throwable) {
                // Ktor has logged why.
                exchange.fail(HttpException(503, "The application is not loaded").initCause(cause))
                exchange.release()
            }
        }
    }

    /** Both ways of starting run the body even in a cancelled scope, so the exchange is always released. */
    @OptIn(DelicateCoroutinesApi::class)
    private fun start(calls: CallGroup, exchange: HttpExchange) {
        val loop = exchange.loop()
        val dispatcher = handlerDispatcher ?: CallDispatcher(loop.dispatcher)
        val start = if (handlerDispatcher == null) CoroutineStart.UNDISPATCHED else CoroutineStart.ATOMIC
        val call = RingletCall(calls.application, exchange, dispatcher)
        val job = calls.scopeOn(loop).launch(dispatcher, start) {
            try {
                // It may have been cancelled while it waited for the handlers' dispatcher.
                ensureActive()
                call.coroutineContext = coroutineContext
                try {
                    pipeline.execute(call)
                } catch (cause: Throwable) {
                    handleFailure(call, cause)
                }
            } finally {
                exchange.release()
            }
        }
        if (job.isCompleted) return
        exchange.onClientClosed(call::clientClosed)
        exchange.onCancel { job.cancel("The call was given up: ${it.message}", it) }
    }
}
