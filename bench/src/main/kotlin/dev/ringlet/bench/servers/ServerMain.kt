package dev.ringlet.bench.servers

import com.sun.management.ThreadMXBean
import dev.ringlet.DriverKind
import dev.ringlet.RingRuntime
import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.harness.Unavailable
import dev.ringlet.bench.peers.NettyEcho
import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.bench.peers.VirtualThreadEcho
import dev.ringlet.coroutines.RingBalanced
import dev.ringlet.io.BufferPool
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.withContext
import java.lang.management.ManagementFactory
import java.net.InetSocketAddress
import java.nio.file.Path
import java.time.Duration

internal val ANY_LOOPBACK_PORT = InetSocketAddress("127.0.0.1", 0)

/** The size in the README's example, which every server that picks a buffer size shares. */
internal const val BUFFER_BYTES = 16 * 1024
internal const val BACKLOG = 4096
private val SPIN = Duration.ofNanos(Integer.getInteger("bench.spinMicros", 100) * 1000L)

/** Each starts a server and returns its port. */
internal val ECHO_SERVERS: Map<String, () -> Int> = mapOf(
    "netty-uring" to { netty(NettyEcho.Transport.IO_URING) },
    "netty-uring-ring" to { netty(NettyEcho.Transport.IO_URING_BUFFER_RING) },
    "netty-epoll" to { netty(NettyEcho.Transport.EPOLL) },
    "netty-nio" to { netty(NettyEcho.Transport.NIO) },
    "virtual-threads" to { VirtualThreadEcho.start(ANY_LOOPBACK_PORT, BACKLOG, BUFFER_BYTES) },
    "ktor-sockets" to { startKtorSockets() },
    "ringlet" to { RingletEcho.start() },
    "ringlet-again" to { RingletEcho.start() },
    "ringlet-futures" to { RingletEcho.startWithFutures() },
    "ringlet-nio" to { RingletEcho.start(RingRuntime.builder().driver(DriverKind.NIO).build()) },
    "ringlet-receive" to { RingletEcho.start(handler = echoReceived) },
    "ringlet-balanced" to {
        RingletEcho.start { stream -> withContext(Dispatchers.RingBalanced) { echo(stream) } }
    },
    "ringlet-spin" to { RingletEcho.start(RingRuntime.builder().spin(SPIN).build()) },
)

private fun netty(transport: NettyEcho.Transport): Int {
    transport.unavailabilityCause()?.let { throw Unavailable("Netty cannot use this transport here: $it") }
    return NettyEcho.start(transport, ANY_LOOPBACK_PORT, BACKLOG, BUFFER_BYTES)
}

/** A server's process: replies with its ports, then with each gauge that it is asked for. */
internal object ServerMain {
    @JvmStatic
    fun main(args: Array<String>) = Protocol.runChild {
        val threads = ManagementFactory.getThreadMXBean() as ThreadMXBean
        Protocol.reply(start(args.first(), args.drop(1)))
        while (true) {
            Protocol.reply(
                when (val gauge = Protocol.nextCommand()) {
                    "allocated" -> threads.totalThreadAllocatedBytes
                    "live" -> liveHeapBytes()
                    "buffers" -> BufferPool.buffersInUse()
                    "syscalls" -> RingletEcho.syscalls
                    else -> error("unknown gauge $gauge")
                },
            )
        }
    }

    private fun start(row: String, args: List<String>): Any {
        if (args.isEmpty()) return (ECHO_SERVERS + HTTP_SERVERS).getValue(row)()
        val data = ServiceData(Path.of(args[0]), args[1].toInt())
        // The peers have BoringSSL.
        System.getProperties().putIfAbsent("ringlet.tlsProvider", "conscrypt")
        return (TLS_ECHO_SERVERS + DATABASE_SERVERS)[row]?.invoke(data)
            ?: SERVICE_SERVERS.getValue(row)(data).run { "$plain $tls" }
    }

    // The serial collector leaves some garbage in place in all but every fourth full collection.
    private fun liveHeapBytes(): Long = (1..4).minOf {
        System.gc()
        ManagementFactory.getMemoryPoolMXBeans().sumOf { it.collectionUsage?.used ?: 0 }
    }
}
