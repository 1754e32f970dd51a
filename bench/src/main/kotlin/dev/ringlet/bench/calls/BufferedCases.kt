package dev.ringlet.bench.calls

import dev.ringlet.bench.calls.Caller.Companion.THREADS
import dev.ringlet.bench.calls.Caller.SUSPEND
import dev.ringlet.coroutines.flush
import dev.ringlet.coroutines.readFrame
import dev.ringlet.coroutines.readInt
import dev.ringlet.coroutines.readLine
import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.BufferedRentWriter
import dev.ringlet.io.LengthPrefix.INT
import java.io.BufferedInputStream
import java.io.BufferedOutputStream
import java.io.ByteArrayOutputStream
import java.io.DataInputStream
import java.nio.ByteBuffer

private const val INTS = 16 * KIB

internal val BUFFERED_CASES = listOf(
    ints(),
    lines(),
    frames(64, (SUSPEND within 1.2) + (THREADS within 2.0)),
    bufferedWrite(),
    frames(64 * KIB, THREADS within 1.3),
)

private fun Messages.encoded(encode: (ByteArray) -> ByteArray) =
    ByteArrayOutputStream().apply { repeat(count) { write(encode(get(it))) } }.toByteArray()

private fun FarEnd.connectReader() = BufferedRentReader(connectStream())

private fun FarEnd.connectData() = DataInputStream(BufferedInputStream(connectSocket().getInputStream()))

private fun ints(): CallCase {
    // Large enough that no box of one is cached.
    fun value(index: Int) = index * 1021 + 1000
    fun bytes() = ByteBuffer.allocate(INTS * Int.SIZE_BYTES).apply { repeat(INTS) { putInt(value(it)) } }.array()
    return CallCase(
        "read-int",
        ours = {
            val far = FarEnd(this, bytes())
            val reader = far.connectReader()
            work(INTS, before = far::feed) { index ->
                val number = call({ reader.submitReadInt(it) }, { reader.readIntAsync() }, { reader.readInt() })
                check(number == value(index))
            }
        },
        theirs = {
            val far = FarEnd(this, bytes())
            val input = far.connectData()
            work(INTS, before = far::feed) { check(input.readInt() == value(it)) }
        },
        targets = SUSPEND within 1.5,
    )
}

/** Lines of 64 bytes, with their ends. */
private fun lines(): CallCase {
    fun Stage.farEnd(lines: Messages) = FarEnd(this, lines.encoded { it + '\n'.code.toByte() })
    fun Messages.check(index: Int, line: String) =
        check(index, line.length, line[0].code.toByte(), line[size - 1].code.toByte())
    return CallCase(
        "lines-64",
        ours = {
            val lines = batchOf(63, 4 * KIB)
            val far = farEnd(lines)
            val reader = far.connectReader()
            work(lines.count, before = far::feed) { index ->
                val line =
                    call({ reader.submitReadLine(KIB, it) }, { reader.readLineAsync(KIB) }, { reader.readLine(KIB) })
                lines.check(index, checkNotNull(line))
            }
        },
        theirs = {
            val lines = batchOf(63, 4 * KIB)
            val far = farEnd(lines)
            val reader = far.connectSocket().getInputStream().bufferedReader()
            work(lines.count, before = far::feed) { lines.check(it, reader.readLine()) }
        },
        targets = (SUSPEND within 1.2) + (THREADS within 2.0),
    )
}

private fun frames(size: Int, targets: Map<Caller, Double>) = CallCase(
    "frames-${sizeName(size)}",
    ours = {
        val frames = batchOf(size)
        val far = FarEnd(this, frames.encoded(INT::frame))
        val reader = far.connectReader()
        work(frames.count, before = far::feed) { index ->
            val frame = call(
                { reader.submitReadFrame(INT, MIB, it) },
                { reader.readFrameAsync(INT, MIB) },
                { reader.readFrame(INT, MIB) },
            )
            frames.check(index, checkNotNull(frame))
        }
    },
    theirs = {
        val frames = batchOf(size)
        val far = FarEnd(this, frames.encoded(INT::frame))
        val input = far.connectData()
        work(frames.count, before = far::feed) { frames.check(it, ByteArray(input.readInt()).also(input::readFully)) }
    },
    targets,
)

private fun bufferedWrite() = CallCase(
    "buffered-write-64",
    ours = {
        val messages = batchOf(64)
        val far = FarEnd(this, messages.bytes)
        val writer = BufferedRentWriter(far.connectStream())
        val buffer = buffer(messages.size)
        work(messages.count, after = far::drain) { index ->
            writeAll(writer, buffer.fill(messages, index))
            if (index == messages.count - 1) {
                perform({ writer.submitFlush(it) }, { writer.flushAsync() }, { writer.flush() })
            }
        }
    },
    theirs = { writing(batchOf(64)) { BufferedOutputStream(connectSocket().getOutputStream(), 8 * KIB) } },
)
