package dev.ringlet.bench.soak

import dev.ringlet.coroutines.awaitShutdownOutput
import dev.ringlet.coroutines.moveTo
import dev.ringlet.coroutines.read
import dev.ringlet.coroutines.readExact
import dev.ringlet.coroutines.readv
import dev.ringlet.coroutines.receive
import dev.ringlet.coroutines.write
import dev.ringlet.coroutines.writeAll
import dev.ringlet.coroutines.writev
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.delay
import kotlinx.coroutines.joinAll
import kotlinx.coroutines.launch
import java.io.EOFException
import java.io.IOException
import java.net.StandardSocketOptions.SO_LINGER
import java.net.StandardSocketOptions.SO_SNDBUF
import kotlin.random.Random

/** One end of a connection. It sends and checks at once, each time with another kind of call and size of buffer. */
internal class End(
    private val stream: TcpStream,
    private val session: Session,
    private val isClient: Boolean,
    private val caller: Caller,
    private val ledger: Ledger,
    private val isStopping: () -> Boolean,
) {
    private val outgoing = if (isClient) session.up else session.down
    private val incoming = if (isClient) session.down else session.up

    suspend fun run() = coroutineScope {
        // So that some writes stall, and their cancels meet them half done.
        if (Random.nextInt(4) == 0) stream.setOption(SO_SNDBUF, 4096)
        val directions = listOf(launch { unlessBroken { send() } }, launch { unlessBroken { check() } })
        val breaker = if (session.brokenByClient == isClient) launch { breakOff() } else null
        directions.joinAll()
        breaker?.cancel()
    }

    private suspend fun breakOff() {
        delay(randomSize(11) - 1L)
        session.isBroken = true
        val reset = Random.nextBoolean()
        if (reset) stream.setOption(SO_LINGER, 0)
        stream.close()
        (if (reset) ledger.resets else ledger.closes).increment()
    }

    private inline fun unlessBroken(direction: () -> Unit) {
        try {
            direction()
        } catch (e: IOException) {
            if (!session.isBroken) throw SoakFailure("$session failed: $e", e)
        }
    }

    private suspend fun send() {
        while (outgoing.made < outgoing.plannedBytes && !isStopping()) {
            pause()
            fun piece() = IoBuffer.copyOf(
                outgoing.next(
                    minOf(
                        randomSize(16).toLong(),
                        outgoing.plannedBytes - outgoing.made,
                    ).toInt(),
                ),
            )
            piece().use { first ->
                piece().use { second ->
                    while (first.readableBytes() + second.readableBytes() > 0) write(first, second)
                }
            }
            if (Random.nextInt(50) == 0) {
                val target = stream.loop().runtime().next()
                caller.finish({ stream.moveTo(target) }, { stream.moveToAsync(target) })
            }
        }
        outgoing.isWhole = true
        caller.finish(stream::awaitShutdownOutput, stream::shutdownOutputAsync)
    }

    private suspend fun write(first: IoBuffer, second: IoBuffer) {
        val next = if (first.readableBytes() > 0) first else second
        val both = listOf(first, second)
        when (Random.nextInt(3)) {
            0 -> caller.attempt({ stream.write(next) }, { stream.writeAsync(next) })
            1 -> caller.attempt({ stream.writev(both) }, { stream.writevAsync(both) })
            else -> caller.attempt({ stream.writeAll(next) }, { stream.writeAllAsync(next) })
        }?.getOrThrow()?.count()
    }

    private suspend fun check() {
        do {
            if (Random.nextInt(8) == 0) pause()
        } while (if (Random.nextInt(4) == 0) receive() else read())
        if (!session.isBroken) incoming.checkEnd()
    }

    /** Returns false at the end of the stream, as [read] does. */
    private suspend fun receive(): Boolean {
        val result = caller.attempt(stream::receive, stream::receiveAsync) ?: return true
        return result.getOrThrow()?.use(::consume) != null
    }

    private suspend fun read(): Boolean = IoBuffer.allocate(randomSize(16)).use { first ->
        IoBuffer.allocate(randomSize(14)).use { second ->
            val both = listOf(first, second)
            try {
                val result = when (Random.nextInt(3)) {
                    0 -> caller.attempt({ stream.read(first) }, { stream.readAsync(first) })
                    1 -> caller.attempt({ stream.readv(both) }, { stream.readvAsync(both) })
                    else -> caller.attempt({ stream.readExact(first) }, { stream.readExactAsync(first) })
                }
                result == null || result.getOrThrow().count() >= 0
            } catch (_: EOFException) {
                false
            } finally {
                // However the call ended, the buffers hold what had arrived.
                both.forEach(::consume)
            }
        }
    }

    private fun consume(buffer: IoBuffer) {
        val bytes = buffer.readBytes()
        incoming.check(bytes)
        ledger.bytes.add(bytes.size.toLong())
        if (bytes.isNotEmpty()) session.progressed()
    }

    private suspend fun pause() = delay(randomSize(10) - 1L)
}
