package dev.ringlet.coroutines

import dev.ringlet.RingRuntime
import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.BufferedRentWriter
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.MemoryPipe
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.async
import kotlinx.coroutines.cancel
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlin.test.AfterTest
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertNull
import kotlin.test.assertTrue

class BufferedTest {
    private val pipe = MemoryPipe(4)
    private val reader = BufferedRentReader(pipe.server())

    @AfterTest
    fun closePipe() = pipe.close()

    @Test
    fun flushedLinesAndFramesComeBackThroughACopy(): Unit = runBlocking {
        val echo = async { IoBuffer.allocate(3).use { pipe.server().copyTo(pipe.server(), it) } }
        launch {
            val writer = BufferedRentWriter(pipe.client())
            IoBuffer.copyOf("line\r\nframe;").use { writer.writeAll(it) }
            writer.flush()
            pipe.client().shutdownOutput()
        }
        val replies = BufferedRentReader(pipe.client())
        assertEquals("line", replies.readLine(10))
        assertEquals("frame", replies.readUntil(";".toByteArray(), 10)?.decodeToString())
        assertEquals(12, echo.await())
        pipe.server().close()
        assertNull(replies.readLine(10))
    }

    @Test
    fun lineThatArrivesForACancelledCallerIsReadByTheNext(): Unit = runBlocking {
        val abandoned = launch(start = CoroutineStart.UNDISPATCHED) { reader.readLine(10) }
        // Blocking, so that the line is complete before its caller can run again.
        IoBuffer.copyOf("hi\n").use { pipe.client().writeAllAsync(it).join() }
        abandoned.cancelAndJoin()
        pipe.client().close()
        assertEquals("hi", reader.readLine(10))
    }

    @Test
    fun numbersThatAreThereKeepTheirSignAndByteOrder(): Unit = runBlocking {
        MemoryPipe(100).use { pipe ->
            IoBuffer.allocate(100).use {
                it.writeByte(-1).writeByte(-2).writeShort(-3).writeShortLe(-4).writeInt(-5).writeIntLe(128)
                pipe.client().writeAll(it.writeLong(Long.MIN_VALUE).writeLongLe(Long.MIN_VALUE).writeLongLe(-6))
            }
            with(BufferedRentReader(pipe.server())) {
                assertEquals(listOf<Byte>(-1, -2), listOf(readByte(), readByte()))
                assertEquals(listOf<Short>(-3, -4), listOf(readShort(), readShortLe()))
                assertEquals(listOf(-5, 128), listOf(readInt(), readIntLe()))
                assertEquals(listOf(Long.MIN_VALUE, Long.MIN_VALUE, -6), listOf(readLong(), readLongLe(), readLongLe()))
            }
        }
    }

    @Test
    fun cancelledCoroutineNeitherTakesBytesThatAreThereNorAddsAny(): Unit = runBlocking {
        IoBuffer.copyOf("a\nb\n").use { pipe.client().writeAll(it) }
        assertEquals("a", reader.readLine(1))
        launch {
            cancel()
            assertFailsWith<CancellationException> { reader.readLine(1) }
            IoBuffer.allocate(2).writeByte(1).use {
                assertFailsWith<CancellationException> { reader.read(it) }
                assertFailsWith<CancellationException> { BufferedRentWriter(pipe.client()).writeAll(it) }
                assertEquals(1, it.readableBytes())
            }
        }.join()
        assertEquals("b", reader.readLine(1))
    }

    @Test
    fun callsThatNeverWaitLetTheLoopsOtherTasksRun() = RingRuntime.builder().loops(1).build().use { runtime ->
        MemoryPipe(1000).use { pipe ->
            val bytes = BufferedRentReader(pipe.server())
            val writer = BufferedRentWriter(pipe.client())
            runBlocking(runtime.next().dispatcher) {
                suspend fun assertYields(call: suspend (Int) -> Unit) {
                    val other = launch {}
                    repeat(200) {
                        call(it)
                        assertTrue(it < 64 || other.isCompleted)
                    }
                }
                IoBuffer.allocate(1).use { buffer -> assertYields { writer.writeAll(buffer.writeByte(it)) } }
                writer.flush()
                assertYields { assertEquals(it.toByte(), bytes.readByte()) }
            }
        }
    }
}
