package dev.ringlet.bench.calls

import dev.ringlet.bench.calls.Caller.Companion.ON_LOOP
import dev.ringlet.bench.calls.Caller.NETTY
import dev.ringlet.coroutines.receiveMany
import dev.ringlet.coroutines.sendManyTo
import dev.ringlet.coroutines.sendSegmentsTo

/** An operation is still one datagram. */
internal val UDP_BATCH_CASES = listOf(receiveMany(64), sendSegments(64), sendSegments(1200), sendMany(1200))

private fun receiveMany(size: Int) = CallCase(
    "udp-receive-many-$size",
    ours = {
        val far = UdpFarEnd(this, size)
        val socket = far.bindSocket()
        val address = socket.localAddress()
        val buffers = List(DATAGRAMS_PER_CALL) { buffer(DATAGRAM_ROOM) }
        work(1, each = far.datagrams.count, before = { far.feed(address) }) {
            var index = 0
            while (index < far.datagrams.count) {
                val datagrams = call(
                    { socket.submitReceiveMany(buffers, it) },
                    { socket.receiveManyAsync(buffers) },
                    { socket.receiveMany(buffers) },
                )
                for (datagram in datagrams) {
                    far.datagrams.check(index++, datagram.buffer(), datagram.count())
                    datagram.buffer().clear()
                }
            }
        }
    },
    theirs = { peerReceiving(size) },
    loopPeer = NETTY,
)

/** Many datagrams in one buffer. */
private fun sendSegments(size: Int) = CallCase(
    "udp-send-segments-$size",
    ours = {
        val far = UdpFarEnd(this, size)
        val socket = far.bindSocket()
        val length = DATAGRAMS_PER_CALL * size
        val buffer = buffer(length)
        val target = far.address
        sendingBatches(far) { first ->
            buffer.clear().writeBytes(far.datagrams.bytes, first * size, length)
            val sent = call(
                { socket.submitSendSegmentsTo(buffer, size, target, it) },
                { socket.sendSegmentsToAsync(buffer, size, target) },
                { socket.sendSegmentsTo(buffer, size, target) },
            )
            check(sent == DATAGRAMS_PER_CALL)
        }
    },
    theirs = { peerSending(size, segmented = true) },
    targets = ON_LOOP within 1.0,
    loopPeer = NETTY,
)

/** Each datagram in a buffer of its own. Netty still has them in one, which is its cheapest way. */
private fun sendMany(size: Int) = CallCase(
    "udp-send-many-$size",
    ours = {
        val far = UdpFarEnd(this, size)
        val socket = far.bindSocket()
        val buffers = List(DATAGRAMS_PER_CALL) { buffer(size) }
        val target = far.address
        sendingBatches(far) { first ->
            buffers.forEachIndexed { index, buffer -> buffer.fill(far.datagrams, first + index) }
            val sent = call(
                { socket.submitSendManyTo(buffers, target, it) },
                { socket.sendManyToAsync(buffers, target) },
                { socket.sendManyTo(buffers, target) },
            )
            check(sent == DATAGRAMS_PER_CALL)
        }
    },
    theirs = { peerSending(size, segmented = true) },
    targets = ON_LOOP within 1.0,
    loopPeer = NETTY,
)
