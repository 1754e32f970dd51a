package dev.ringlet.bench.calls

import dev.ringlet.bench.calls.Caller.Companion.THREADS
import dev.ringlet.bench.calls.Caller.NETTY
import dev.ringlet.bench.calls.Caller.SUSPEND
import dev.ringlet.coroutines.receiveFrom
import dev.ringlet.coroutines.sendTo
import java.nio.ByteBuffer

internal val UDP_CASES = listOf(64, 1200).flatMap { listOf(udpReceive(it), udpSend(it)) }

private fun udpReceive(size: Int) = CallCase(
    "udp-receive-$size",
    ours = {
        val far = UdpFarEnd(this, size)
        val socket = far.bindSocket()
        val address = socket.localAddress()
        val buffer = buffer(DATAGRAM_ROOM)
        work(far.datagrams.count, before = { far.feed(address) }) { index ->
            buffer.clear()
            val datagram = call(
                { socket.submitReceiveFrom(buffer, it) },
                { socket.receiveFromAsync(buffer) },
                { socket.receiveFrom(buffer) },
            )
            far.datagrams.check(index, buffer, datagram.count())
        }
    },
    theirs = { peerReceiving(size) },
    targets = (SUSPEND within 1.0) + (THREADS within 1.5),
    loopPeer = NETTY,
)

private fun udpSend(size: Int) = CallCase(
    "udp-send-$size",
    ours = {
        val far = UdpFarEnd(this, size)
        val socket = far.bindSocket()
        val buffer = buffer(size)
        val target = far.address
        work(far.datagrams.count, after = far::drain) { index ->
            buffer.fill(far.datagrams, index)
            call(
                { socket.submitSendTo(buffer, target, it) },
                { socket.sendToAsync(buffer, target) },
                { socket.sendTo(buffer, target) },
            ).count()
        }
    },
    theirs = { peerSending(size, segmented = false) },
    targets = (SUSPEND within 1.15) + (THREADS within 1.2),
    loopPeer = NETTY,
)

internal fun Stage.peerReceiving(size: Int): Work {
    val far = UdpFarEnd(this, size)
    if (caller == NETTY) return nettyReceiving(far)
    val channel = far.bindChannel()
    val address = channel.localAddress
    val buffer = ByteBuffer.allocateDirect(DATAGRAM_ROOM)
    return work(far.datagrams.count, before = { far.feed(address) }) {
        channel.receive(buffer.clear())
        far.datagrams.check(it, buffer, buffer.position())
    }
}

/** A `DatagramChannel` has no call for many datagrams, so only Netty heeds [segmented]. */
internal fun Stage.peerSending(size: Int, segmented: Boolean): Work {
    val far = UdpFarEnd(this, size)
    if (caller == NETTY) return nettySending(far, segmented)
    val channel = far.bindChannel()
    val buffer = ByteBuffer.allocateDirect(far.datagrams.size)
    return work(far.datagrams.count, after = far::drain) { channel.send(buffer.fill(far.datagrams, it), far.address) }
}
