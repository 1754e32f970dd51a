package dev.ringlet.bench.soak

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.http.HttpClient
import dev.ringlet.http.HttpExchange
import dev.ringlet.http.HttpServer
import dev.ringlet.tls.TlsConfig
import kotlinx.coroutines.CoroutineExceptionHandler
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.SupervisorJob
import kotlinx.coroutines.future.asCompletableFuture
import kotlinx.coroutines.launch
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.atomic.AtomicLong
import kotlin.random.Random
import kotlin.time.toJavaDuration

// Longer than a call may idle, so that no timeout of Ringlet's own ends a hang.
private val LONG_TIMEOUT = (PATIENCE * 2).toJavaDuration()

/** An HTTP server in clear text and one on each TLS provider, and callers that make one call after another to them. */
internal class HttpTraffic(private val runtime: RingRuntime, private val ledger: Ledger, private val random: Random) :
    Load {
    override val allowsBursts = false

    // Bodies in flight are on the heap.
    override val heapAllowance = 16 * MIB
    private val tls = SelfSigned()
    private val scope = CoroutineScope(SupervisorJob() + CoroutineExceptionHandler { _, cause -> ledger.fail(cause) })
    private val ids = AtomicLong()
    private val calls = ConcurrentHashMap<Long, HttpCall>()
    private var running: Job? = null

    @Volatile
    private var stopping = false

    private val servers: Map<TlsConfig?, HttpServer> = (tls.configs + null).associateWith { config ->
        HttpServer.builder(::handle).runtime(runtime).http2PriorKnowledge(true)
            .headerTimeout(LONG_TIMEOUT).idleTimeout(LONG_TIMEOUT).apply { config?.let(::tls) }.start(ANY_PORT)
    }

    override fun start(count: Int) {
        stopping = false
        val clients = servers.keys.associateWith { config -> listOf(false, true).map { newClient(config, it) } }
        val callers = List(count) {
            val own = random.fork()
            scope.launch(listOf(runtime.next().dispatcher, runtime.dispatcher, Dispatchers.Default).random(own)) {
                while (!stopping) call(Session(ids.incrementAndGet(), endless = false, own), clients)
            }
        }
        running = scope.launch {
            callers.forEach { it.join() }
            clients.values.flatten().forEach(HttpClient::close)
        }
    }

    override fun stop() {
        stopping = true
    }

    override fun isIdle() = running?.isCompleted != false &&
        servers.values.all { it.snapshot().run { openConnections() + activeRequests() } == 0L }

    private fun newClient(config: TlsConfig?, isHttp2: Boolean) = HttpClient.builder().runtime(runtime)
        .http2(isHttp2).http2PriorKnowledge(isHttp2).connectTimeout(LONG_TIMEOUT).apply { config?.let(::tls) }.build()

    private suspend fun call(session: Session, clients: Map<TlsConfig?, List<HttpClient>>) {
        val config = tls.configFor(session).takeIf { session.isTls }
        val call = HttpCall(session, ledger)
        val origin = "${if (session.isTls) "https" else "http"}://${ANY_PORT.address.hostAddress}"
        ledger.sessions[session.id] = session
        calls[session.id] = call
        call.make(
            clients.getValue(config)[if (call.isHttp2) 1 else 0],
            "$origin:${servers.getValue(config).port()}/?${session.id}",
        )
        calls.remove(session.id)
        ledger.sessions.remove(session.id)
        if (session.isTls) ledger.handshakes.increment()
        ledger.finished.increment()
    }

    private fun handle(exchange: HttpExchange) {
        // A request can arrive after its caller has given up.
        val call = calls[checkNotNull(exchange.query()).toLong()] ?: return exchange.abort()
        val dispatcher = if (call.isAnsweredOnLoop) exchange.loop().dispatcher else Dispatchers.Default
        exchange.holdUntil(scope.launch(dispatcher) { call.answer(exchange) }.asCompletableFuture())
    }
}
