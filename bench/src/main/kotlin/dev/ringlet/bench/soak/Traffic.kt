package dev.ringlet.bench.soak

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.acceptTls
import dev.ringlet.coroutines.connectTcp
import dev.ringlet.coroutines.connectTls
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.coroutines.readExact
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.TcpServer
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.CoroutineExceptionHandler
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.Job
import kotlinx.coroutines.SupervisorJob
import kotlinx.coroutines.delay
import kotlinx.coroutines.future.asCompletableFuture
import kotlinx.coroutines.launch
import kotlinx.coroutines.withContext
import java.io.IOException
import java.net.InetAddress
import java.net.InetSocketAddress
import java.util.concurrent.CompletableFuture
import java.util.concurrent.atomic.AtomicLong
import kotlin.random.Random

internal val ANY_PORT = InetSocketAddress(InetAddress.getLoopbackAddress(), 0)

/** A server on each API, and clients that make one connection after another to them. */
internal class Traffic(private val runtime: RingRuntime, private val ledger: Ledger, private val random: Random) :
    Load {
    override val allowsBursts = true
    private val tls = SelfSigned()
    private val scope = CoroutineScope(SupervisorJob() + CoroutineExceptionHandler { _, cause -> ledger.fail(cause) })
    private val ids = AtomicLong()
    private var clients = emptyList<Job>()

    @Volatile
    private var stopping = false

    private val servers = listOf(
        CompletableFuture<TcpServer>().also { bound ->
            scope.launch(runtime.dispatcher) { serveTcp(ANY_PORT, onBound = bound::complete) { serve(it, Api.KOTLIN) } }
                .invokeOnCompletion { it?.let(bound::completeExceptionally) }
        },
        TcpServer.startAsync(runtime, ANY_PORT) { stream ->
            scope.launch(stream.loop().dispatcher) { serve(stream, Api.JAVA) }.asCompletableFuture()
        },
    ).map { it.join() }

    override fun start(count: Int) {
        stopping = false
        clients = List(count) { index ->
            val own = random.fork()
            // Calls come from the stream's loop, from another loop, and from outside the runtime.
            scope.launch(listOf(runtime.next().dispatcher, runtime.dispatcher, Dispatchers.Default).random(own)) {
                delay(index / 4L)
                // Some connections last the whole run, to show what leaks only while its stream is open.
                while (!stopping) connect(Session(ids.incrementAndGet(), endless = index % 16 == 15, own))
            }
        }
    }

    override fun stop() {
        stopping = true
    }

    override fun isIdle(): Boolean = clients.all(Job::isCompleted) && servers.all { it.connectionCount() == 0 }

    private suspend fun connect(session: Session) {
        ledger.sessions[session.id] = session
        val choices = Random(session.clientSeed)
        val caller = Caller(Api.entries.random(choices), runtime, ledger, choices)
        val address = servers.random(choices).localAddress()
        val loop = runtime.next()
        // Off a loop, connectTcp would use the shared runtime.
        val stream = withContext(loop.dispatcher) {
            caller.attempt({ connectTcp(address) }, { TcpStream.connectAsync(loop, address) })
        }
        stream?.getOrThrow()?.let {
            IoBuffer.allocate(Long.SIZE_BYTES).use { greeting ->
                it.writeAll(greeting.writeLong(session.id))
                it.readExact(greeting, 1)
            }
            val outer = if (session.isTls) it.connectTls(tls.configFor(session), TLS_HOST) else it
            if (session.isTls) ledger.handshakes.increment()
            End(it, outer, session, isClient = true, caller, ledger, ::stopping).run()
            ledger.finished.increment()
        }
        ledger.sessions.remove(session.id)
    }

    private suspend fun serve(stream: TcpStream, api: Api) {
        val session = IoBuffer.allocate(Long.SIZE_BYTES).use { greeting ->
            try {
                stream.readExact(greeting)
            } catch (e: IOException) {
                // A connect that was cancelled too late leaves a connection that says nothing.
                if (greeting.readableBytes() == 0) return else throw e
            }
            val id = greeting.readLong()
            val known = ledger.sessions[id] ?: throw SoakFailure("no client sent the greeting $id")
            stream.writeAll(greeting.writeByte(0))
            known
        }
        val outer = try {
            if (session.isTls) stream.acceptTls(tls.configFor(session)) else stream
        } catch (e: IOException) {
            // The client's handshake ends first, and it may break off at once.
            if (session.isBroken) return else throw e
        }
        val caller = Caller(api, runtime, ledger, Random(session.serverSeed))
        End(stream, outer, session, isClient = false, caller, ledger, ::stopping).run()
    }
}
