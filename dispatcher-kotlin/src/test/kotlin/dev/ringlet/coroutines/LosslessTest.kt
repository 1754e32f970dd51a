package dev.ringlet.coroutines

import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.MemoryPipe
import dev.ringlet.io.MessageWriter
import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.launch
import kotlinx.coroutines.yield
import java.io.IOException
import java.net.ConnectException
import java.net.DatagramPacket
import java.net.DatagramSocket
import java.net.InetSocketAddress
import java.net.Socket
import java.nio.file.NoSuchFileException
import java.nio.file.Path
import java.util.concurrent.TimeoutException
import java.util.concurrent.locks.LockSupport
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertNull
import kotlin.time.Duration.Companion.milliseconds

@OnDrivers
class LosslessTest : CoroutineTest() {
    private val numbers = List(200) { it }

    /** Sends the numbers at about the pace at which the tests' deadlines expire. */
    private fun CoroutineScope.trickle(send: suspend (Int) -> Unit) = launch(Dispatchers.IO) {
        for (number in numbers) {
            LockSupport.parkNanos(number % 12 * 100_000L)
            send(number)
        }
    }

    @OnDispatchers
    fun deadlineLosesNoLine(kind: Kind) = on(kind) {
        val link = blocking { link() }
        val reader = BufferedRentReader(link.stream)
        trickle { link.send("$it\n") }
        val lines = mutableListOf<Int>()
        while (lines.size < numbers.size) {
            withDeadlineOrNull(1.milliseconds) { reader.readLine(80) }?.let { lines += it.toInt() }
        }
        assertEquals(numbers, lines)
    }

    @Test
    fun valueThatIsReturnedAfterTheDeadlineIsKept() = on(Kind.DEFAULT) {
        assertEquals("late", withDeadline(1.milliseconds) { runCatching { awaitCancellation() }.let { "late" } })
        assertNull(withDeadlineOrNull(1.milliseconds) { awaitCancellation() })
        assertFailsWith<TimeoutException> { withDeadline(1.milliseconds) { awaitCancellation() } }
        assertFailsWith<Boom> { withDeadline(1_000_000.milliseconds) { throw Boom() } }
    }

    @OnDispatchers
    fun selectLosesNeitherLinesNorElements(kind: Kind) = on(kind) {
        val link = blocking { link() }
        val reader = BufferedRentReader(link.stream)
        val channel = Channel<Int>()
        trickle {
            link.send("$it\n")
            channel.send(it)
        }
        val events = List(2 * numbers.size) {
            selectIo<Any?>({ reader.readLine(80) }) { channel.onReceive { it } }
        }
        assertEquals(numbers.map { "$it" }, events.filterIsInstance<String>())
        assertEquals(numbers, events.filterIsInstance<Int>())
    }

    @Test
    fun selectThatIsCancelledAtAnyStepLosesNothing() = on {
        for (steps in 0..5) {
            MemoryPipe(64).use { pipe ->
                val reader = BufferedRentReader(pipe.server())
                val channel = Channel<String>(1)
                val taken = mutableListOf<String?>()
                val next = suspend { taken += selectIo({ reader.readLine(80) }) { channel.onReceive { it } } }
                for (offer in listOf(
                    suspend {
                        IoBuffer.copyOf("line\n").use { pipe.client().writeAll(it) }
                    },
                    { channel.send("element") },
                )) {
                    val before = taken.size
                    val selecting = pending { next() }
                    offer()
                    repeat(steps) { yield() }
                    selecting.cancelAndJoin()
                    if (taken.size == before) withDeadline(10_000.milliseconds, next)
                }
                assertEquals(listOf<String?>("line", "element"), taken)
            }
        }
        assertFailsWith<IllegalStateException> { selectIo({ selectIo({ 1 }) {} }) {} }
    }

    @OnDispatchers
    fun selectLosesNoDatagram(kind: Kind) {
        val socket = udp()
        val peer = closeLater(DatagramSocket(ANY_PORT))
        val buffer = buffer(8)
        on(kind) {
            val channel = Channel<String>(1)
            repeat(50) { number ->
                peer.send(DatagramPacket(byteArrayOf(number.toByte()), 1, socket.localAddress()))
                channel.send("element")
                val both = List(2) {
                    selectIo<Any>({ socket.receiveFrom(buffer).sender() }) { channel.onReceive { it } }
                }
                assertEquals(setOf(peer.localSocketAddress, "element"), both.toSet())
                assertEquals(listOf(number.toByte()), buffer.readBytes().toList())
            }
        }
    }

    @Test
    fun selectPassesOnAFailureAndEndsItsCallWhenCancelled() = on {
        val never = Channel<Int>()
        assertFailsWith<Boom> { selectIo<Int>({ throw Boom() }) { never.onReceive { it } } }
        val stream = blocking { link().stream }
        val buffer = buffer(8)
        pending { selectIo({ stream.read(buffer).count() }) { never.onReceive { it } } }.cancelAndJoin()
        assertFalse(buffer.isLent)
    }

    @Test
    fun cancelledSendTellsWhetherItWasQueued() = on {
        MemoryPipe(1).use { pipe ->
            val writer = MessageWriter(pipe.client(), 4)
            val queued = mutableListOf<Int>()
            List(2) { number ->
                pending { writer.send(ByteArray(4)) { queued += number } }
            }.forEach { it.cancelAndJoin() }
            assertEquals(listOf(0), queued)
        }
    }

    @OnDispatchers
    fun failureShowsItsCaller(kind: Kind) = on(kind) {
        val link = blocking { link().also { it.reset() } }
        val closedPort = closeLater(Socket().apply { bind(ANY_PORT) }).localSocketAddress
        assertCalledFrom(assertFailsWith<NoSuchFileException> { caller { open(Path.of("missing")) } })
        assertCalledFrom(assertFailsWith<ConnectException> { caller { connect(closedPort as InetSocketAddress) } })
        assertCalledFrom(
            assertFailsWith<IOException> {
                caller { IoBuffer.allocate(1).use { link.stream.readExact(it) } }
            },
        )
    }

    private suspend fun caller(call: suspend () -> Any): String = call().toString()

    private fun assertCalledFrom(failure: Throwable) = assertContains(
        failure.stackTrace.map {
            it.methodName
        },
        "caller",
    )
}
