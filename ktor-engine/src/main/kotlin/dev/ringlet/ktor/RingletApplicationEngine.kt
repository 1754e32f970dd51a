package dev.ringlet.ktor

import dev.ringlet.EventLoop
import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.awaitOperation
import dev.ringlet.ktor.call.CallRunner
import dev.ringlet.ktor.call.leaveLoopForBlockingBodies
import dev.ringlet.ktor.server.ConnectionHandler
import dev.ringlet.ktor.server.toTlsConfig
import dev.ringlet.net.ServerOptions
import dev.ringlet.net.TcpServer
import io.ktor.events.Events
import io.ktor.events.raiseCatching
import io.ktor.server.application.Application
import io.ktor.server.application.ApplicationEnvironment
import io.ktor.server.application.ApplicationStopPreparing
import io.ktor.server.application.ServerReady
import io.ktor.server.engine.BaseApplicationEngine
import io.ktor.server.engine.ConnectorType
import io.ktor.server.engine.DefaultUncaughtExceptionHandler
import io.ktor.server.engine.EngineConnectorConfig
import io.ktor.server.engine.EngineSSLConnectorConfig
import io.ktor.server.engine.withPort
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.SupervisorJob
import kotlinx.coroutines.future.await
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeoutOrNull
import java.net.InetSocketAddress
import java.time.Duration
import java.util.concurrent.atomic.AtomicBoolean
import java.util.concurrent.locks.ReentrantLock
import kotlin.concurrent.withLock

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
    private val servers = ArrayList<TcpServer>()
    private val isStopAsked = AtomicBoolean()
    private val connections = SupervisorJob()
    private val stopping = Job()
    private val stopped = Job()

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
                servers.forEach(TcpServer::close)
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
     * they have ended, or [timeoutMillis] after it began if that is later than the grace. On a loop it does not wait.
     */
    override fun stop(gracePeriodMillis: Long, timeoutMillis: Long) {
        val shutdown = launchStop(gracePeriodMillis, timeoutMillis)
        if (EventLoop.current() == null) runBlocking { shutdown.join() }
    }

    private fun bindAll(): List<EngineConnectorConfig> {
        val settings = configuration.toSettings(environment.log)
        val options = ServerOptions.defaults().withMaxConnections(configuration.maxConnections)
        val runtime = configuration.runtime ?: RingRuntime.shared()
        val calls = CallRunner(pipeline, application, configuration.handlerDispatcher)
        val context = DefaultUncaughtExceptionHandler(environment.log) + application().parentCoroutineContext
        val scope = CoroutineScope(context + connections)
        return configuration.connectors.map { connector ->
            val tls = (connector as? EngineSSLConnectorConfig)?.toTlsConfig(settings.headerTimeout)
            require(tls != null || connector.type == ConnectorType.HTTP) {
                "The Ringlet engine takes connector { } and sslConnector { }, but not $connector"
            }
            val address = InetSocketAddress(connector.host, connector.port)
            val handler = ConnectionHandler(scope, stopping, settings, calls, tls)
            val server =
                runBlocking { awaitOperation { TcpServer.submitStart(runtime, address, options, handler, it) } }
            servers.add(server)
            connector.withPort(server.localAddress().port)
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
        val grace = maxOf(graceMillis, 0)
        // A view has a thread of its own, even when blocked handlers hold all those of Dispatchers.IO.
        return CoroutineScope(Dispatchers.IO.limitedParallelism(1)).launch {
            try {
                if (isFirst) monitor.raiseCatching(ApplicationStopPreparing, environment, environment.log)
                val shutdowns = lock.withLock { servers.map { it.shutdownAsync(Duration.ofMillis(grace)) } }
                stopping.complete()
                shutdowns.forEach { it.await() }
                connections.cancel()
                withTimeoutOrNull(timeoutMillis - grace) { connections.join() }
            } finally {
                stopped.complete()
            }
        }
    }
}
