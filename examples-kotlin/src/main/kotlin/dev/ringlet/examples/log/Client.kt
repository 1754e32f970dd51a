package dev.ringlet.examples.log

import dev.ringlet.coroutines.awaitServerStop
import dev.ringlet.coroutines.awaitShutdownOutput
import dev.ringlet.coroutines.flush
import dev.ringlet.coroutines.race
import dev.ringlet.coroutines.receive
import dev.ringlet.coroutines.request
import dev.ringlet.coroutines.send
import dev.ringlet.coroutines.withDeadlineOrNull
import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.MessageWriter
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.launch
import kotlin.time.Duration.Companion.milliseconds
import kotlin.time.Duration.Companion.seconds

internal const val MAX_UNANSWERED = 1024

/** One connection, on its stream's loop. Its queues are bounded, so a client that does not read holds up only itself. */
internal class Client(private val stream: TcpStream, private val log: Log) {
    private val reader = BufferedRentReader(stream)
    private val writer = MessageWriter(stream)

    suspend fun serve() {
        val last = produce()
        if (last is Request.Invalid) refuse(last.reason)
        // A consumer can go on from its last whole line, so a stopping server does not wait for it.
        if (last is Request.Read) unlessStopping { consume(last.offset) } ?: return
        writer.flush()
        stream.awaitShutdownOutput()
        discardInput()
    }

    /** Appends until another request comes, and returns that one when every append has been answered. */
    private suspend fun produce(): Request? = coroutineScope {
        val unanswered = Channel<Deferred<Long>>(MAX_UNANSWERED)
        launch { for (offset in unanswered) writer.send("OK ${offset.await()}\n".toByteArray()) }
        var request = unlessStopping { reader.readRequest() }
        while (request is Request.Append) {
            unanswered.send(log.append(request.message))
            request = unlessStopping { reader.readRequest() }
        }
        unanswered.close()
        request
    }

    private suspend fun consume(from: Long) {
        val end = log.end.value
        if (from !in 0..end) return refuse("the offset must be from 0 to $end")
        try {
            log.read(from, ::awaitDurable).collect { writer.send(it) }
        } catch (e: DamagedLogException) {
            System.err.println(e.message)
            refuse("the log is damaged")
        }
        writer.flush()
    }

    /** Returns false if the client sends more, or ends its output, before the message at [offset] is durable. */
    private suspend fun awaitDurable(offset: Long): Boolean {
        if (offset >= log.end.value) race({ log.end.first { offset < it } }, { reader.request(1) })
        return offset < log.end.value
    }

    private suspend fun refuse(reason: String) = writer.send("ERR $reason\n".toByteArray())

    private suspend fun <T> unlessStopping(call: suspend () -> T): T? =
        if (stream.isServerStopping) null else race({ call() }, { stream.awaitServerStop().let { null } })

    // Closing with unread input would reset the connection, and the client could miss the last answers.
    private suspend fun discardInput() {
        withDeadlineOrNull(2.seconds) {
            while (true) withDeadlineOrNull(100.milliseconds) { stream.receive() }?.close() ?: break
        }
    }
}
