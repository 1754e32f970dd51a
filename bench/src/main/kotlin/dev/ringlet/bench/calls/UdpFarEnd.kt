package dev.ringlet.bench.calls

import dev.ringlet.net.SocketOptions
import dev.ringlet.net.UdpSocket
import java.net.InetSocketAddress
import java.net.SocketAddress
import java.net.StandardProtocolFamily.INET
import java.net.StandardSocketOptions.SO_RCVBUF
import java.nio.ByteBuffer
import java.nio.channels.DatagramChannel

/** Room for any datagram of the cases. */
internal const val DATAGRAM_ROOM = 2 * KIB

/** The datagrams in one system call. Two such calls are a batch, and 48 of 1,200 bytes fit one segmented send. */
internal const val DATAGRAMS_PER_CALL = 48

/** Work whose step sends [DATAGRAMS_PER_CALL] datagrams, from the one at the given index on. */
internal inline fun sendingBatches(far: UdpFarEnd, crossinline send: suspend Style.(first: Int) -> Unit) =
    work(far.datagrams.count / DATAGRAMS_PER_CALL, each = DATAGRAMS_PER_CALL, after = far::drain) {
        send(it * DATAGRAMS_PER_CALL)
    }

/** The other end of some datagrams. It sends a batch of them, or takes one and compares every byte. */
internal class UdpFarEnd(private val stage: Stage, size: Int) {
    val datagrams = Messages(size, 2 * DATAGRAMS_PER_CALL)
    private val channel = bindChannel().apply { configureBlocking(false) }
    private val buffer = ByteBuffer.allocateDirect(DATAGRAM_ROOM)
    val address = channel.localAddress as InetSocketAddress

    fun bindChannel(): DatagramChannel =
        stage.own(DatagramChannel.open(INET)).setOption(SO_RCVBUF, SOCKET_BUFFER_BYTES).bind(LOOPBACK)

    fun bindSocket(): UdpSocket = stage.own(
        UdpSocket.bindAsync(stage.loop, LOOPBACK, SocketOptions.none().with(SO_RCVBUF, SOCKET_BUFFER_BYTES)).join(),
    )

    fun feed(target: SocketAddress) = stage.aside {
        repeat(datagrams.count) { spinUntil { channel.send(buffer.fill(datagrams, it), target) > 0 } }
    }

    fun drain() = stage.aside {
        repeat(datagrams.count) {
            spinUntil { channel.receive(buffer.clear()) != null }
            val expected = ByteBuffer.wrap(datagrams.bytes, it * datagrams.size, datagrams.size)
            check(buffer.flip() == expected) { "the far end got a wrong datagram" }
        }
    }
}
