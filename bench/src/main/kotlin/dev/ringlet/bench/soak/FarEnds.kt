package dev.ringlet.bench.soak

import dev.ringlet.bench.harness.REPLY_PREFIX
import java.net.InetAddress
import java.net.Socket
import kotlin.random.Random

private const val IN_FLIGHT = 100

/** The clients of the scale run, in a process of their own so that neither their descriptors nor their heap count. */
internal class FarEnds {
    private val sockets = ArrayList<Socket>()

    fun main(args: Array<String>) {
        for (line in generateSequence(::readlnOrNull)) {
            val count = line.substringAfter(' ').toInt()
            if (line.startsWith("open")) {
                repeat(count) { sockets += Socket(InetAddress.getLoopbackAddress(), args.single().toInt()) }
            }
            echo(count)
            println("${REPLY_PREFIX}done")
        }
    }

    /** Goes round all connections, with as many messages in flight however many there are. */
    private fun echo(roundTrips: Int) {
        for (turns in (0..<roundTrips).chunked(minOf(IN_FLIGHT, sockets.size))) {
            val sent = turns.associate { sockets[it % sockets.size] to Random.nextBytes(64) }
            for ((socket, message) in sent) socket.getOutputStream().write(message)
            for ((socket, message) in sent) {
                check(socket.getInputStream().readNBytes(message.size).contentEquals(message)) { "a wrong echo" }
            }
        }
    }
}
