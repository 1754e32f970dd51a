package dev.ringlet.bench.servers

import dev.ringlet.RingRuntime
import dev.ringlet.bench.peers.FuturesEcho
import dev.ringlet.coroutines.read
import dev.ringlet.coroutines.receive
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.CoroutineScope
import java.util.concurrent.CompletableFuture
import kotlin.concurrent.thread

internal typealias Handler = suspend CoroutineScope.(TcpStream) -> Unit

/** The handler of the README's example. */
internal val echo: Handler = { stream ->
    IoBuffer.allocate(BUFFER_BYTES).use { buffer ->
        while (true) {
            val (count, filled) = stream.read(buffer)
            if (count < 0) break
            stream.writeAll(filled)
        }
    }
}

internal val echoReceived: Handler = { stream ->
    while (true) (stream.receive() ?: break).use { stream.writeAll(it) }
}

/** The one Ringlet echo server of a process. Each start returns its port. */
internal object RingletEcho {
    private lateinit var runtime: RingRuntime

    val syscalls: Long get() = runtime.loops().sumOf { it.snapshot().syscalls() }

    fun start(on: RingRuntime = RingRuntime.shared(), handler: Handler = echo): Int {
        runtime = on
        val port = CompletableFuture<Int>()
        thread {
            runCatching {
                runRing(on) {
                    serveTcp(ANY_LOOPBACK_PORT, onBound = { port.complete(it.localAddress().port) }, handler = handler)
                }
            }.onFailure(port::completeExceptionally).getOrThrow()
        }
        return port.join()
    }

    fun startWithFutures(): Int {
        runtime = RingRuntime.shared()
        return FuturesEcho.start(runtime, ANY_LOOPBACK_PORT, BUFFER_BYTES)
    }
}
