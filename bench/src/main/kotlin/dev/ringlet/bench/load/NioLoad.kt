package dev.ringlet.bench.load

import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.harness.Turn
import java.net.InetSocketAddress
import java.net.StandardSocketOptions
import java.nio.ByteBuffer
import java.nio.channels.SelectionKey
import java.nio.channels.Selector
import java.nio.channels.SocketChannel
import kotlin.random.Random

internal enum class LoadMode {
    /** Each connection sends again as soon as its echo is back. */
    CLOSED,

    /** Each message has a new connection. */
    CHURN,

    /** Messages fall due at a fixed rate, whatever the server does. */
    PACED,
}

/** The load client where load.c cannot run, with the same arguments and replies. One thread uses it. */
internal class NioLoad(
    port: Int,
    connectionCount: Int,
    private val messageBytes: Int,
    private val mode: LoadMode,
    rate: Int,
) : AutoCloseable {
    private val server = InetSocketAddress("127.0.0.1", port)
    private val selector = Selector.open()
    private val pattern = ByteBuffer.allocateDirect(
        messageBytes + WINDOWS,
    ).put(Random.nextBytes(messageBytes + WINDOWS))
    private val incoming = ByteBuffer.allocateDirect(64 * 1024)
    private val interval = 1e9 / rate
    private val connections = List(connectionCount, ::Connection)

    private var started = 0L
    private var sending = false
    private var inFlight = 0
    private var completed = 0L
    private var released = 0
    private var latencies = LongArray(0)

    fun turn(nanos: Long): Turn {
        latencies = LongArray(if (mode == LoadMode.PACED) (nanos / interval).toInt() + 1 else 0)
        completed = 0
        released = 0
        sending = true
        started = System.nanoTime()
        connections.forEachIndexed { index, connection ->
            connection.message = index
            if (mode != LoadMode.PACED) connection.sendNext()
        }
        var idle = 0L
        var time = started
        while (inFlight > 0 || released < latencies.size) {
            while (released < latencies.size && due(released) <= time) {
                connections[released++ % connections.size].run { if (!waiting) sendNext() }
            }
            val ready = selector.selectNow { (it.attachment() as Connection).onReady() }
            val before = time
            time = System.nanoTime()
            if (ready == 0) idle += time - before
            sending = time - started < nanos
        }
        return Turn(completed, time - started, idle, latencies.asList())
    }

    private fun due(message: Int) = started + (message * interval).toLong()

    override fun close() {
        connections.forEach { it.channel.close() }
        selector.close()
    }

    private inner class Connection(private var window: Int) {
        var channel: SocketChannel = SocketChannel.open()
        var message = 0
        var waiting = false
        private val unsent = pattern.duplicate()
        private var received = 0

        init {
            if (mode == LoadMode.CHURN) channel.close() else dial()
        }

        private fun dial() {
            channel.setOption(StandardSocketOptions.TCP_NODELAY, true).connect(server)
            if (mode != LoadMode.CHURN) {
                // One byte there and back proves that the server has accepted, so its backlog never overflows.
                channel.socket().getOutputStream().write(GREETING)
                check(channel.socket().getInputStream().read() == GREETING) { WRONG_BYTES }
            }
            channel.configureBlocking(false).register(selector, SelectionKey.OP_READ, this)
        }

        fun sendNext() {
            if (mode == LoadMode.CHURN) {
                channel = SocketChannel.open()
                dial()
            }
            window = (window + 67) % WINDOWS
            unsent.limit(window + messageBytes).position(window)
            received = 0
            waiting = true
            inFlight++
            write()
        }

        private fun write() {
            channel.write(unsent)
            val more = if (unsent.hasRemaining()) SelectionKey.OP_WRITE else 0
            channel.keyFor(selector).interestOps(SelectionKey.OP_READ or more)
        }

        fun onReady() {
            if (waiting && unsent.hasRemaining()) write()
            val count = channel.read(incoming.clear())
            if (count < 0) {
                check(mode == LoadMode.CHURN && received == messageBytes) { "the server closed a connection" }
                channel.close()
                finish()
            } else if (count > 0) {
                check(waiting && count <= messageBytes - received) { WRONG_BYTES }
                check(incoming.flip() == pattern.slice(window + received, count)) { WRONG_BYTES }
                received += count
                if (received < messageBytes) return
                if (mode == LoadMode.CHURN) channel.shutdownOutput() else finish()
            }
        }

        private fun finish() {
            waiting = false
            inFlight--
            if (mode == LoadMode.PACED) {
                latencies[completed.toInt()] = System.nanoTime() - due(message)
                message += connections.size
            }
            completed++
            if (if (mode == LoadMode.PACED) message < released else sending) sendNext()
        }
    }

    companion object {
        private const val WINDOWS = 4093
        private const val GREETING = '!'.code
        private const val WRONG_BYTES = "the server sent wrong bytes"

        @JvmStatic
        fun main(args: Array<String>) = Protocol.runChild {
            val (port, connections, bytes, mode, rate) = args
            NioLoad(port.toInt(), connections.toInt(), bytes.toInt(), LoadMode.valueOf(mode.uppercase()), rate.toInt())
                .use { Protocol.takeTurns(it::turn) }
        }
    }
}
