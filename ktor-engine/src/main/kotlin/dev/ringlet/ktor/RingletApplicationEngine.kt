package dev.ringlet.ktor

import dev.ringlet.EventLoop
import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.RingIO
import dev.ringlet.http.HttpServer
import dev.ringlet.ktor.call.CallRunner
import dev.ringlet.ktor.call.leaveLoopForBlockingBodies
import dev.ringlet.ktor.server.UnixConnector
import dev.ringlet.ktor.server.listen
import io.ktor.events.Events
import io.ktor.events.raiseCatching
import io.ktor.server.application.Application
import io.ktor.server.application.ApplicationEnvironment
import io.ktor.server.application.ApplicationStopPreparing
import io.ktor.server.application.ApplicationStopping
import io.ktor.server.application.ServerReady
import io.ktor.server.engine.BaseApplicationEngine
import io.ktor.server.engine.EngineConnectorConfig
import io.ktor.server.engine.withPort
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.future.asDeferred
import kotlinx.coroutines.joinAll
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeoutOrNull
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.atomic.AtomicBoolean
import java.util.concurrent.locks.ReentrantLock
import kotlin.concurrent.withLock
import kotlin.time.Duration
import kotlin.time.Duration.Companion.milliseconds
import kotlin.time.TimeSource
import kotlin.time.toJavaDuration

/** The engine that [Ringlet] creates. It starts once. Any thread may use it, but a loop must not call [start]. */
public class RingletApplicationEngine internal constructor(
    environment: ApplicationEnvironment,
    monitor: Events,
    developmentMode: Boolean,
    private val configuration: RingletConfiguration,
    private val application: () -> Application,
) : BaseApplicationEngine(environment, monitor, developmentMode) {
    // Held while binding, so that a stop sees every server.
    private val lock = ReentrantLock()
    private val started = CopyOnWriteArrayList<HttpServer>()
    private val isStopAsked = AtomicBoolean()
    private val stopped = Job()

    @Volatile
    private var calls: CallRunner? = null

    /**
     * The servers behind the connectors, in the same order, for their counters. It is empty until the engine has started.
     * Stop the engine, not them.
     */
    public val servers: List<HttpServer> get() = started.toList()

    init {
        pipeline.receivePipeline.leaveLoopForBlockingBodies()
    }

    /** Binds every connector or none. With [wait], it returns when the engine has stopped or its runtime has closed. */
    override fun start(wait: Boolean): RingletApplicationEngine {
        check(EventLoop.current() == null) { "start() would block a loop: use startSuspend()" }
        lock.withLock {
            check(!resolvedConnectorsDeferred.isCompleted && !isStopAsked.get()) { "An engine can start only once" }
            try {
                resolvedConnectorsDeferred.complete(bindAll())
            } catch (failure: Throwable) {
                servers.forEach(HttpServer::close)
                started.clear()
                resolvedConnectorsDeferred.cancel()
                throw failure
            }
            stopWithOwners()
        }
        monitor.raiseCatching(ServerReady, environment, environment.log)
        if (wait) runBlocking { stopped.join() }
        return this
    }

    /**
     * Stops accepting, closes idle connections, and cancels the calls that outlast [gracePeriodMillis]. It returns when
     * they have ended, or [timeoutMillis] after it began if that is later than the grace, even if a handler blocks. On a
     * loop it does not wait.
     */
    override fun stop(gracePeriodMillis: Long, timeoutMillis: Long) {
        val shutdown = launchStop(gracePeriodMillis, timeoutMillis)
        if (EventLoop.current() == null) runBlocking { shutdown.join() }
        calls?.group?.detach()
    }

    private fun bindAll(): List<EngineConnectorConfig> {
        val runtime = configuration.runtime ?: RingRuntime.shared()
        val runner = CallRunner(pipeline, application, configuration.handlerDispatcher, runtime.loops().size)
        calls = runner
        val subscription = monitor.subscribe(ApplicationStopping, runner::unload)
        stopped.invokeOnCompletion { subscription.dispose() }
        return configuration.connectors.map { connector ->
            val builder = configuration.applyTo(HttpServer.builder(runner).runtime(runtime))
            val server = connector.listen(builder, configuration.tlsProvider, configuration.headerTimeout)
            started.add(server)
            if (connector is UnixConnector) connector else connector.withPort(server.port())
        }
    }

    /** Stops when the application's parent job is cancelled, or the runtime closes. */
    private fun stopWithOwners() {
        fun stopUnasked() {
            if (!isStopAsked.get()) launchStop(configuration.shutdownGracePeriod, configuration.shutdownTimeout)
        }
        val child = Job(application().parentCoroutineContext[Job])
        child.invokeOnCompletion { stopUnasked() }
        stopped.invokeOnCompletion { child.complete() }
        for (server in servers) server.closed().thenRun(::stopUnasked)
    }

    private fun launchStop(graceMillis: Long, timeoutMillis: Long): Job {
        val isFirst = !isStopAsked.getAndSet(true)
        // A view has a thread of its own, even when blocked handlers hold all those of Dispatchers.RingIO.
        return CoroutineScope(Dispatchers.RingIO.limitedParallelism(1)).launch {
            try {
                if (isFirst) monitor.raiseCatching(ApplicationStopPreparing, environment, environment.log)
                shutDown(maxOf(graceMillis, 0).milliseconds, timeoutMillis.milliseconds)
            } finally {
                stopped.complete()
            }
        }
    }

    private suspend fun shutDown(grace: Duration, timeout: Duration) {
        val start = TimeSource.Monotonic.markNow()
        suspend fun until(limit: Duration, wait: suspend () -> Unit) =
            withTimeoutOrNull(limit - start.elapsedNow()) { wait() }
        val shutdowns = lock.withLock { servers.map { it.shutdownAsync(grace.toJavaDuration()).asDeferred() } }
        // The servers go first, so that a call that is cancelled cannot answer with an error of its own.
        until(grace + TIME_TO_CLOSE) { shutdowns.joinAll() }
        val group = calls?.group ?: return
        until(grace, group::finish)
        group.cancel()
        until(timeout) {
            group.finish()
            shutdowns.joinAll()
        }
    }
}

// What the loops get to close their sockets, even if the timeout leaves no time after the grace.
private val TIME_TO_CLOSE = 200.milliseconds
