package dev.ringlet.bench.calls

import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.bench.suite.clientContext
import dev.ringlet.io.RentStream
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsStream
import java.io.InputStream
import java.io.OutputStream
import java.net.Socket
import javax.net.ssl.KeyManagerFactory
import javax.net.ssl.SSLContext

internal val TCP_CASES = listOf(64, 64 * KIB).flatMap { listOf(tcpRead(it), tcpWrite(it)) } +
    listOf(roundTrip(64, tls = false), roundTrip(64, tls = true), roundTrip(16 * KIB, tls = true))

/** A batch of messages that fits into the sockets' buffers. */
internal fun batchOf(size: Int, maxCount: Int = Int.MAX_VALUE) = Messages(size, minOf(BATCH_BYTES / size, maxCount))

/** Reads messages that are ready from the stream that [connect] makes. */
internal inline fun Stage.reading(messages: Messages, connect: FarEnd.() -> InputStream): Work {
    val far = FarEnd(this, messages.bytes)
    val input = far.connect()
    val message = ByteArray(messages.size)
    return work(messages.count, before = far::feed) {
        if (message.size == 1) {
            input.read().toByte().let { byte -> messages.check(it, 1, byte, byte) }
        } else {
            messages.check(it, message, input.readNBytes(message, 0, message.size))
        }
    }
}

/** Writes messages for which there is room to the stream that [connect] makes, and flushes after each batch. */
internal inline fun Stage.writing(messages: Messages, connect: FarEnd.() -> OutputStream): Work {
    val far = FarEnd(this, messages.bytes)
    val output = far.connect()
    val size = messages.size
    val flushAndDrain = {
        output.flush()
        far.drain()
    }
    return work(messages.count, after = flushAndDrain) {
        if (size == 1) output.write(messages.bytes[it].toInt()) else output.write(messages.bytes, it * size, size)
    }
}

private fun tcpRead(size: Int) = CallCase(
    "tcp-read-${sizeName(size)}",
    ours = {
        val messages = batchOf(size, 256)
        val far = FarEnd(this, messages.bytes)
        val stream = far.connectStream()
        val buffer = buffer(size)
        val message = ByteArray(size)
        work(messages.count, before = far::feed) { messages.check(it, message, readFully(stream, buffer, message)) }
    },
    theirs = { reading(batchOf(size, 256)) { connectSocket().getInputStream() } },
)

private fun tcpWrite(size: Int) = CallCase(
    "tcp-write-${sizeName(size)}",
    ours = {
        val messages = batchOf(size, 64)
        val far = FarEnd(this, messages.bytes)
        val stream = far.connectStream()
        val buffer = buffer(size)
        work(messages.count, after = far::drain) { writeAll(stream, buffer.fill(messages, it)) }
    },
    theirs = { writing(batchOf(size, 64)) { connectSocket().getOutputStream() } },
)

/** The caller has to wait for each reply. Both sides use the JDK's TLS. */
private fun roundTrip(size: Int, tls: Boolean): CallCase {
    fun Stage.keys() = ServiceData(folder.parent, 0)
    fun Stage.echo(far: FarEnd) = if (tls) far.echoOnThread(size, keys()::acceptTls) else far.echoOnThread(size)
    return CallCase(
        "${if (tls) "tls" else "tcp"}-round-trip-${sizeName(size)}",
        ours = {
            val messages = batchOf(size, 16)
            val far = FarEnd(this, messages.bytes)
            var stream: RentStream = far.connectStream()
            echo(far)
            if (tls) {
                val config = TlsConfig.builder(keys().clientContext()).build()
                stream = own(TlsStream.connectAsync(stream, config, ServiceData.HOST).join())
            }
            exchanging(messages, stream)
        },
        theirs = {
            val messages = batchOf(size, 16)
            val far = FarEnd(this, messages.bytes)
            var socket = far.connectSocket()
            echo(far)
            if (tls) {
                socket = keys().clientContext().socketFactory.createSocket(socket, ServiceData.HOST, socket.port, true)
            }
            exchanging(messages, socket.getInputStream(), socket.getOutputStream())
        },
        callers = if (tls) Caller.THREADS + Caller.SUSPEND else Caller.OURS,
        needsKeys = tls,
    )
}

internal fun exchanging(messages: Messages, input: InputStream, output: OutputStream): Work {
    val reply = ByteArray(messages.size)
    return work(messages.count) {
        output.write(messages.bytes, it * reply.size, reply.size)
        messages.check(it, reply, input.readNBytes(reply, 0, reply.size))
    }
}

private fun Stage.exchanging(messages: Messages, stream: RentStream): Work {
    val buffer = buffer(messages.size)
    val reply = ByteArray(messages.size)
    return work(messages.count) {
        writeAll(stream, buffer.fill(messages, it))
        messages.check(it, reply, readFully(stream, buffer, reply))
    }
}

private fun ServiceData.acceptTls(socket: Socket): Socket {
    val keys = KeyManagerFactory.getInstance("SunX509").apply { init(keyStore(), ServiceData.PASSWORD.toCharArray()) }
    return SSLContext.getInstance("TLS").apply { init(keys.keyManagers, null, null) }
        .socketFactory.createSocket(socket, null, true)
}
