package dev.ringlet.bench.calls

import io.netty.bootstrap.Bootstrap
import io.netty.buffer.ByteBuf
import io.netty.channel.Channel
import io.netty.channel.ChannelFactory
import io.netty.channel.ChannelHandler
import io.netty.channel.ChannelHandlerContext
import io.netty.channel.ChannelInboundHandlerAdapter
import io.netty.channel.ChannelOption
import io.netty.channel.FixedRecvByteBufAllocator
import io.netty.channel.epoll.EpollChannelOption
import io.netty.channel.epoll.EpollDatagramChannel
import io.netty.channel.socket.DatagramPacket
import io.netty.channel.socket.SocketProtocolFamily
import io.netty.channel.unix.SegmentedDatagramPacket

/** Netty on epoll, set up for `recvmmsg`. */
private fun Stage.bindNetty(handler: ChannelHandler): Channel = Bootstrap().group(nettyLoop)
    .channelFactory(ChannelFactory { EpollDatagramChannel(SocketProtocolFamily.INET) })
    .option(ChannelOption.SO_RCVBUF, SOCKET_BUFFER_BYTES)
    .option(EpollChannelOption.MAX_DATAGRAM_PAYLOAD_SIZE, DATAGRAM_ROOM)
    .option(ChannelOption.RECVBUF_ALLOCATOR, FixedRecvByteBufAllocator(64 * DATAGRAM_ROOM).maxMessagesPerRead(16))
    .handler(handler).bind(LOOPBACK).sync().channel()

internal fun Stage.nettyReceiving(far: UdpFarEnd): Work {
    val datagrams = far.datagrams
    val handler = object : ChannelInboundHandlerAdapter() {
        lateinit var style: Style
        private var index = 0

        override fun channelRead(context: ChannelHandlerContext, packet: Any) {
            val bytes = (packet as DatagramPacket).content()
            val first = bytes.getByte(bytes.readerIndex())
            datagrams.check(index++, bytes.readableBytes(), first, bytes.getByte(bytes.writerIndex() - 1))
            packet.release()
        }

        override fun channelReadComplete(context: ChannelHandlerContext) {
            if (index < datagrams.count) return
            index = 0
            style.complete(null, null)
        }

        override fun exceptionCaught(context: ChannelHandlerContext, cause: Throwable) = style.complete(null, cause)
    }
    val address = bindNetty(handler).localAddress()
    return work(1, each = datagrams.count, before = { far.feed(address) }) {
        handler.style = this
        outcome()
    }
}

/** One flush, and so one `sendmmsg`, for many datagrams. With [segmented], the kernel cuts one buffer into them. */
internal fun Stage.nettySending(far: UdpFarEnd, segmented: Boolean): Work {
    val size = far.datagrams.size
    val channel = bindNetty(ChannelInboundHandlerAdapter())
    fun bytes(first: Int, count: Int): ByteBuf =
        channel.alloc().directBuffer(count * size).writeBytes(far.datagrams.bytes, first * size, count * size)
    return sendingBatches(far) { first ->
        if (segmented) {
            channel.write(
                SegmentedDatagramPacket(bytes(first, DATAGRAMS_PER_CALL), size, far.address),
                channel.voidPromise(),
            )
        } else {
            repeat(DATAGRAMS_PER_CALL) {
                channel.write(DatagramPacket(bytes(first + it, 1), far.address), channel.voidPromise())
            }
        }
        channel.flush()
    }
}
