package dev.ringlet.bench.load

import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.peers.ServiceData
import dev.ringlet.coroutines.connectTcp
import dev.ringlet.coroutines.connectTls
import dev.ringlet.coroutines.readExact
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import dev.ringlet.tls.TlsStream
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import java.net.InetSocketAddress
import java.nio.file.Path
import kotlin.random.Random

/** A process of TLS clients that each send a message and check its echo. */
internal object TlsLoad {
    @JvmStatic
    fun main(args: Array<String>) = Protocol.runChild {
        val (port, connections, bytes) = args.drop(1).map(String::toInt)
        val config = TlsConfig.builder().trust(ServiceData(Path.of(args[0]), 0).keyStore())
            .provider(TlsProvider.CONSCRYPT).protocols("TLSv1.3").build()
        val address = InetSocketAddress(ServiceData.HOST, port)
        val streams = runRing { List(connections) { connectTcp(address).connectTls(config, ServiceData.HOST) } }
        val message = Random(1).nextBytes(bytes)
        Protocol.takeTurns { nanos ->
            val start = System.nanoTime()
            val count = runRing { streams.map { async { it.echoUntil(start + nanos, message) } }.awaitAll().sum() }
            Turn(count, System.nanoTime() - start)
        }
    }

    private suspend fun TlsStream.echoUntil(deadline: Long, message: ByteArray): Long =
        IoBuffer.copyOf(message).use { buffer ->
            var count = 0L
            do {
                writeAll(buffer)
                readExact(buffer)
                count++
            } while (System.nanoTime() < deadline)
            // Each echo is the next message, so a wrong byte lasts until here.
            check(buffer.readBytes().contentEquals(message)) { "the echo differs" }
            count
        }
}
