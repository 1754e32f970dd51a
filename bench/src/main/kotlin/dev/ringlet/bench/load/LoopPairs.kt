package dev.ringlet.bench.load

import dev.ringlet.RingRuntime
import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.servers.ANY_LOOPBACK_PORT
import dev.ringlet.bench.servers.echo
import dev.ringlet.coroutines.accept
import dev.ringlet.coroutines.connectTcp
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.coroutines.listenTcp
import dev.ringlet.coroutines.readExact
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.TcpStream
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlin.random.Random

/** A process in which each loop holds both ends of its own echo connections, so that loops need share nothing. */
internal object LoopPairs {
    @JvmStatic
    fun main(args: Array<String>) = Protocol.runChild {
        val (loops, connections, bytes) = args.take(3).map(String::toInt)
        val runtime = RingRuntime.builder().loops(loops).pinThreads(args[3].toBooleanStrict()).build()
        val clients = runtime.loops().flatMap { loop ->
            connect(loop.dispatcher, connections) { loop.dispatcher to EchoClient(it, bytes) }
        }
        Protocol.takeTurns { nanos ->
            timeTogether(nanos, clients) {
                it.roundTrip()
                1
            }
        }
    }

    private fun <T> connect(loop: CoroutineDispatcher, count: Int, client: (TcpStream) -> T) = runBlocking(loop) {
        listenTcp(ANY_LOOPBACK_PORT).use { listener ->
            List(count) {
                val near = connectTcp(listener.localAddress())
                val far = listener.accept()
                CoroutineScope(loop).launch { echo(far) }
                client(near)
            }
        }
    }
}

private class EchoClient(private val stream: TcpStream, bytes: Int) {
    private val message = Random.nextBytes(bytes)
    private val reply = ByteArray(bytes)
    private val buffer = IoBuffer.allocate(bytes)

    suspend fun roundTrip() {
        message[0]++
        stream.writeAll(buffer.writeBytes(message))
        stream.readExact(buffer, reply.size)
        buffer.readBytes(reply, 0, reply.size)
        check(reply.contentEquals(message)) { "the server sent wrong bytes" }
    }
}
