package dev.ringlet.ktor.call

import dev.ringlet.ktor.connection.Exchange
import io.ktor.server.application.Application
import io.ktor.server.engine.EnginePipeline
import io.ktor.server.engine.handleFailure
import io.ktor.util.pipeline.execute
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.DelicateCoroutinesApi
import kotlinx.coroutines.Job
import kotlinx.coroutines.launch

/** Runs exchanges through the application. All the loops share one. */
internal class CallRunner(
    private val pipeline: EnginePipeline,
    private val application: () -> Application,
    private val handlerDispatcher: CoroutineDispatcher?,
) {
    /** Both ways of starting run the body even in a cancelled [scope], so the exchange always learns of its end. */
    @OptIn(DelicateCoroutinesApi::class)
    fun start(scope: CoroutineScope, exchange: Exchange, endpoints: Endpoints): Job {
        val dispatcher = handlerDispatcher ?: CallDispatcher(exchange.connection.gate.dispatcher)
        val start = if (handlerDispatcher == null) CoroutineStart.UNDISPATCHED else CoroutineStart.ATOMIC
        return scope.launch(dispatcher, start) {
            try {
                val call = RingletCall(application(), exchange, endpoints, dispatcher, coroutineContext)
                try {
                    pipeline.execute(call)
                } catch (cause: Throwable) {
                    handleFailure(call, cause)
                }
            } finally {
                exchange.endCall()
            }
        }
    }
}
