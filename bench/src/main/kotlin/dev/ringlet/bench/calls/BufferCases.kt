package dev.ringlet.bench.calls

import dev.ringlet.DriverKind
import dev.ringlet.io.IoBuffer
import io.netty.buffer.ByteBuf
import io.netty.buffer.ByteBufAllocator
import java.nio.ByteBuffer

private const val NEWLINE = '\n'.code.toByte()
private const val BUFFER_BYTES = 64 * KIB

internal val BUFFER_CASES = listOf(64, KIB, 16 * KIB).map(::indexOf) +
    listOf(64, 16 * KIB).flatMap { listOf(bulkRead(it), bulkWrite(it)) } + listOf(256, 16 * KIB).map(::inPlace)

/** No driver takes part, and neither side's thread matters. */
private fun bufferCase(
    name: String,
    size: Int,
    ours: (IoBuffer, Messages) -> Work,
    theirs: (ByteBuf, Messages) -> Work,
) = CallCase(
    "$name-${sizeName(size)}",
    ours = { Messages(size, BUFFER_BYTES / size).let { ours(buffer(BUFFER_BYTES).writeBytes(it.bytes), it) } },
    theirs = {
        val buffer = ByteBufAllocator.DEFAULT.directBuffer(BUFFER_BYTES, BUFFER_BYTES)
        own(AutoCloseable(buffer::release))
        Messages(size, BUFFER_BYTES / size).let { theirs(buffer.writeBytes(it.bytes), it) }
    },
    targets = Caller.THREAD within 1.1,
    callers = listOf(Caller.THREAD),
    drivers = listOf(DriverKind.IO_URING),
    threadPeer = Caller.NETTY,
)

/** Finds the last byte of each line. */
private fun indexOf(size: Int) = bufferCase(
    "index-of",
    size,
    ours = { buffer, lines ->
        repeat(lines.count) { buffer.setByte(it * size + size - 1, NEWLINE.toInt()) }
        work(lines.count) { check(buffer.indexOf(NEWLINE, it * size) == it * size + size - 1) }
    },
    theirs = { buffer, lines ->
        repeat(lines.count) { buffer.setByte(it * size + size - 1, NEWLINE.toInt()) }
        work(lines.count) { check(buffer.indexOf(it * size, BUFFER_BYTES, NEWLINE) == it * size + size - 1) }
    },
)

private fun bulkRead(size: Int) = bufferCase(
    "get-bytes",
    size,
    ours = { buffer, messages ->
        val message = ByteArray(size)
        work(messages.count) {
            buffer.getBytes(it * size, message, 0, size)
            messages.check(it, message)
        }
    },
    theirs = { buffer, messages ->
        val message = ByteArray(size)
        work(messages.count) {
            buffer.getBytes(it * size, message, 0, size)
            messages.check(it, message)
        }
    },
)

private fun bulkWrite(size: Int) = bufferCase(
    "write-bytes",
    size,
    ours = { buffer, messages ->
        work(messages.count, before = { buffer.clear() }) { buffer.writeBytes(messages.bytes, it * size, size) }
            .apply { afterTurn = { check(buffer.readBytes().contentEquals(messages.bytes)) } }
    },
    theirs = { buffer, messages ->
        work(messages.count, before = { buffer.clear() }) { buffer.writeBytes(messages.bytes, it * size, size) }
            .apply { afterTurn = { check(buffer.nioBuffer() == ByteBuffer.wrap(messages.bytes)) } }
    },
)

/** Writes a run of numbers and sums them: Ringlet in place, and Netty through its accessors. */
private fun inPlace(size: Int): CallCase {
    val count = size / Int.SIZE_BYTES
    val expected = (0..<count).sum()
    return bufferCase(
        "in-place",
        size,
        ours = { buffer, messages ->
            work(messages.count) { index ->
                buffer.clear().writeInPlace<Unit, RuntimeException>(size) { bytes ->
                    repeat(count) { bytes.putInt(index + it) }
                }
                val sum = buffer.readInPlace<Int, RuntimeException> { bytes -> sumOf(count) { bytes.getInt() } }
                check(sum == expected + index * count)
            }
        },
        theirs = { buffer, messages ->
            work(messages.count) { index ->
                buffer.clear()
                repeat(count) { buffer.writeInt(index + it) }
                check(sumOf(count) { buffer.readInt() } == expected + index * count)
            }
        },
    )
}

private inline fun sumOf(count: Int, next: () -> Int): Int {
    var sum = 0
    repeat(count) { sum += next() }
    return sum
}
