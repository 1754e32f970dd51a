package dev.ringlet.ktor

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.io.BufferPool
import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.LOOPBACK
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.randomBytes
import dev.ringlet.net.TcpListener
import dev.ringlet.net.TcpStream
import io.ktor.utils.io.copyAndClose
import io.ktor.utils.io.jvm.javaio.toInputStream
import io.ktor.utils.io.toByteArray
import io.ktor.utils.io.writeByte
import io.ktor.utils.io.writeFully
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.async
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeoutOrNull
import java.io.IOException
import java.net.InetSocketAddress
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertNull
import kotlin.test.assertTrue

class ByteChannelsTest {
    private lateinit var runtime: RingRuntime

    private fun Engine.connected(test: suspend CoroutineScope.(TcpStream, TcpStream) -> Unit) {
        val buffersBefore = BufferPool.buffersInUse()
        runtime = RingRuntime.builder().loops(1).driver(checkNotNull(driver)).build()
        runtime.use {
            TcpListener.bindAsync(runtime.next(), InetSocketAddress(LOOPBACK, 0)).join().use { listener ->
                TcpStream.connectAsync(runtime.next(), listener.localAddress()).join().use { near ->
                    listener.acceptAsync().join().use { far -> runBlocking { test(near, far) } }
                }
            }
        }
        assertEquals(buffersBefore, BufferPool.buffersInUse())
    }

    @OnBothDrivers
    fun bytesAndTheirEndTravelBothWaysFromAnyThread(engine: Engine) = engine.connected { near, far ->
        val bytes = randomBytes(3_000_000)
        launch(runtime.dispatcher) { far.asByteReadChannel().copyAndClose(far.asByteWriteChannel()) }
        launch(Dispatchers.Unconfined) { near.asByteWriteChannel().apply { writeFully(bytes) }.flushAndClose() }
        assertContentEquals(
            bytes,
            withContext(Dispatchers.IO) {
                near.asByteReadChannel().toInputStream().readAllBytes()
            },
        )
    }

    @OnBothDrivers
    fun cancelledReadsAndFlushesLoseNothing(engine: Engine) = engine.connected { near, far ->
        val bytes = randomBytes(24_000_000)
        val input = far.asByteReadChannel()
        val output = near.asByteWriteChannel()
        assertNull(withTimeoutOrNull(10) { input.awaitContent() })
        assertNull(withTimeoutOrNull(100) { output.writeFully(bytes) })
        launch { output.flushAndClose() }
        do {
            val isComplete = withTimeoutOrNull(1) { input.awaitContent(bytes.size) }
        } while (isComplete == null)
        assertContentEquals(bytes, input.toByteArray())
    }

    @OnBothDrivers
    fun cancellingAChannelEndsTheCallInFlight(engine: Engine) = engine.connected { near, _ ->
        val input = near.asByteReadChannel()
        val output = near.asByteWriteChannel()
        val calls = listOf(
            async(start = CoroutineStart.UNDISPATCHED) { runCatching { input.awaitContent() } },
            async(start = CoroutineStart.UNDISPATCHED) { runCatching { output.writeFully(ByteArray(24_000_000)) } },
        )
        input.cancel(IOException("enough"))
        output.cancel(IOException("enough"))
        assertEquals(listOf("enough", "enough"), calls.map { it.await().exceptionOrNull()?.message })
        assertTrue(input.isClosedForRead && output.isClosedForWrite)
    }

    @OnBothDrivers
    fun failureOfTheStreamClosesTheChannels(engine: Engine) = engine.connected { near, _ ->
        near.closeAsync().join()
        val input = near.asByteReadChannel()
        val output = near.asByteWriteChannel().apply { writeByte(1) }
        assertFailsWith<IOException> { input.awaitContent() }
        assertFailsWith<IOException> { output.flush() }
        assertTrue(input.closedCause is IOException && output.closedCause is IOException)
    }

    @OnBothDrivers
    fun blockingALoopFailsAtOnce(engine: Engine) = engine.connected { near, _ ->
        withContext(runtime.dispatcher) {
            assertFailsWith<IllegalStateException> { near.asByteReadChannel().toInputStream().read() }
        }
    }
}
