package dev.ringlet.bench.calls

import dev.ringlet.net.SocketOptions
import dev.ringlet.net.TcpStream
import java.io.IOException
import java.io.InputStream
import java.io.OutputStream
import java.net.InetAddress
import java.net.InetSocketAddress
import java.net.Socket
import java.net.SocketException
import java.net.StandardSocketOptions.SO_RCVBUF
import java.net.StandardSocketOptions.SO_SNDBUF
import java.net.StandardSocketOptions.TCP_NODELAY
import java.nio.ByteBuffer
import java.nio.channels.ServerSocketChannel
import java.nio.channels.SocketChannel

internal val LOOPBACK = InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0)

/** What every socket asks for. A whole batch fits, also where Linux grants only its default limit. */
internal const val SOCKET_BUFFER_BYTES = MIB
internal const val BATCH_BYTES = 256 * KIB

private const val PATIENCE_NANOS = 30_000_000_000

/** Repeats a call that does not block until it says that it is done. */
internal inline fun spinUntil(isDone: () -> Boolean) {
    val began = System.nanoTime()
    while (!isDone()) check(System.nanoTime() - began < PATIENCE_NANOS) { "the far end is stuck" }
}

/** The other end of one TCP connection. It sends [batch], or takes it and compares every byte. */
internal class FarEnd(private val stage: Stage, private val batch: ByteArray) {
    private val expected = ByteBuffer.allocateDirect(batch.size).put(batch)
    private val received = ByteBuffer.allocateDirect(batch.size)
    private val listener = stage.own(ServerSocketChannel.open()).setOption(SO_RCVBUF, SOCKET_BUFFER_BYTES)
        .bind(LOOPBACK)
    private val address = listener.localAddress as InetSocketAddress
    private lateinit var channel: SocketChannel

    fun connectStream(): TcpStream {
        val options = SocketOptions.none().with(SO_RCVBUF, SOCKET_BUFFER_BYTES).with(SO_SNDBUF, SOCKET_BUFFER_BYTES)
        return accepted(TcpStream.connectAsync(stage.loop, address, options).join())
    }

    fun connectSocket(): Socket = accepted(Socket().also(::connect))

    fun connectChannel(): SocketChannel = accepted(SocketChannel.open().also { connect(it.socket()) })

    private fun connect(socket: Socket) = socket.setOption(SO_RCVBUF, SOCKET_BUFFER_BYTES)
        .setOption(SO_SNDBUF, SOCKET_BUFFER_BYTES).setOption(TCP_NODELAY, true).connect(address)

    private fun <T : AutoCloseable> accepted(near: T): T {
        channel = stage.own(listener.accept()).setOption(SO_SNDBUF, SOCKET_BUFFER_BYTES).setOption(TCP_NODELAY, true)
        channel.configureBlocking(false)
        return stage.own(near)
    }

    fun feed() = stage.aside {
        expected.clear()
        spinUntil { channel.write(expected) >= 0 && !expected.hasRemaining() }
    }

    fun drain() = stage.aside { check(takeBatch()) { "the connection ended" } }

    /** For batches that are larger than the sockets' buffers. */
    fun drainOnThread() = onThread { while (takeBatch()) continue }

    /** Answers each message of [size] bytes with itself. [layer] may add TLS. */
    fun echoOnThread(size: Int, layer: (Socket) -> Socket = { it }) = onThread {
        val socket = layer(channel.socket())
        echo(socket.getInputStream(), socket.getOutputStream(), ByteArray(size))
    }

    private fun echo(input: InputStream, output: OutputStream, message: ByteArray) {
        while (input.readNBytes(message, 0, message.size) == message.size) output.write(message)
    }

    private fun onThread(body: () -> Unit) = stage.farThread {
        try {
            channel.configureBlocking(true)
            body()
        } catch (e: IOException) {
            if (channel.isOpen && e !is SocketException) throw e
        }
    }

    private fun takeBatch(): Boolean {
        received.clear()
        spinUntil { channel.read(received) < 0 || !received.hasRemaining() }
        if (received.hasRemaining()) return false
        check(received.flip() == expected.clear()) { "the far end got wrong bytes" }
        return true
    }
}
