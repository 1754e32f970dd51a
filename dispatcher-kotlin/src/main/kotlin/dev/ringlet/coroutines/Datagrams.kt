package dev.ringlet.coroutines

import dev.ringlet.io.BufResult
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.net.Datagram
import dev.ringlet.net.DatagramEndpoint
import dev.ringlet.net.SocketOptions
import dev.ringlet.net.UdpSocket
import dev.ringlet.net.UnixDatagramSocket
import java.net.InetSocketAddress
import java.net.SocketAddress
import java.net.UnixDomainSocketAddress

/** Binds a UDP socket, on the caller's loop. After a cancel it is closed. */
public suspend fun bindUdp(address: InetSocketAddress, options: SocketOptions = SocketOptions.none()): UdpSocket =
    onCallersLoop { loop, done -> UdpSocket.submitBind(loop, address, options, done) }

/** Opens a UDP socket that talks to [peer] alone, on the caller's loop. After a cancel it is closed. */
public suspend fun connectUdp(peer: InetSocketAddress, options: SocketOptions = SocketOptions.none()): UdpSocket =
    onCallersLoop { loop, done -> UdpSocket.submitConnect(loop, peer, options, done) }

/** Binds a Unix datagram socket, on the caller's loop. After a cancel it is closed. It needs io_uring. */
public suspend fun bindUnixDatagram(address: UnixDomainSocketAddress): UnixDatagramSocket =
    onCallersLoop { loop, done -> UnixDatagramSocket.submitBind(loop, address, done) }

/** Opens a Unix datagram socket that sends to [peer]. After a cancel it is closed. It needs io_uring. */
public suspend fun connectUnixDatagram(peer: UnixDomainSocketAddress): UnixDatagramSocket =
    onCallersLoop { loop, done -> UnixDatagramSocket.submitConnect(loop, peer, done) }

/**
 * Sends the bytes of [buffer] as one datagram, or throws. The buffer is lent until this returns or throws. After a
 * cancel it is drained if they were sent, and untouched if not.
 */
public suspend fun <A : SocketAddress> DatagramEndpoint<A>.sendTo(buffer: IoBuffer, target: A): BufResult<IoBuffer> =
    awaitOn(buffer) { submitSendTo(buffer, target, it) }

/** As [sendTo], to the connected peer. */
public suspend fun DatagramEndpoint<*>.send(buffer: IoBuffer): BufResult<IoBuffer> =
    awaitOn(buffer) { submitSend(buffer, it) }

/**
 * Sends the bytes of each of the [buffers] as one datagram, in order, and returns their number, or throws. The buffers are
 * lent until then. After a cancel or a failure, those that were sent are drained and the others are untouched. An empty
 * buffer is skipped, so the same call can be repeated to send the rest.
 */
public suspend fun <A : SocketAddress> DatagramEndpoint<A>.sendManyTo(buffers: List<IoBuffer>, target: A): Int =
    awaitOperation { submitSendManyTo(buffers, target, it) }

/** As [sendManyTo], with each buffer going to the one of the [targets] that has its index. */
public suspend fun <A : SocketAddress> DatagramEndpoint<A>.sendEachTo(buffers: List<IoBuffer>, targets: List<A>): Int =
    awaitOperation { submitSendEachTo(buffers, targets, it) }

/** As [sendManyTo], to the connected peer. */
public suspend fun DatagramEndpoint<*>.sendMany(buffers: List<IoBuffer>): Int =
    awaitOperation { submitSendMany(buffers, it) }

/**
 * Cuts the bytes of [buffer] into datagrams of [segmentBytes], of which the last may be shorter. It sends them in order and
 * returns their number, or throws. The buffer is lent until then. After a cancel or a failure it holds those that are unsent.
 */
public suspend fun <A : SocketAddress> DatagramEndpoint<A>.sendSegmentsTo(
    buffer: IoBuffer,
    segmentBytes: Int,
    target: A,
): Int = awaitOn(buffer) { submitSendSegmentsTo(buffer, segmentBytes, target, it) }

/** As [sendSegmentsTo], to the connected peer. */
public suspend fun DatagramEndpoint<*>.sendSegments(buffer: IoBuffer, segmentBytes: Int): Int =
    awaitOn(buffer) { submitSendSegments(buffer, segmentBytes, it) }

/**
 * Appends one datagram to [buffer], or throws. The buffer is lent until this returns or throws. After a cancel it is as it
 * was, and a datagram that had come waits, with its sender, for the next receive.
 */
public suspend fun <A : SocketAddress> DatagramEndpoint<A>.receiveFrom(buffer: IoBuffer): Datagram<A> {
    var receive: Operation<Datagram<A>>? = null
    val datagram = awaitOn<Datagram<A>>(buffer) { done -> submitReceiveFrom(buffer, done).also { receive = it } }
    return acceptOr(datagram) { receive?.giveBack(datagram) }
}

/**
 * As [receiveFrom], for one datagram and those that have arrived behind it, 256 at most. They go into the leading
 * [buffers], one into each. After a cancel they all wait for the next receive.
 */
public suspend fun <A : SocketAddress> DatagramEndpoint<A>.receiveMany(buffers: List<IoBuffer>): List<Datagram<A>> =
    awaitOperation { submitReceiveMany(buffers, it) }
