package dev.ringlet.examples.log

import dev.ringlet.coroutines.allocateBuffer
import dev.ringlet.coroutines.readBytes
import dev.ringlet.coroutines.request
import dev.ringlet.coroutines.writeAll
import dev.ringlet.fs.RingFile
import dev.ringlet.io.BufferedRentReader
import java.io.IOException
import java.nio.ByteBuffer
import java.nio.file.Path
import java.util.zip.CRC32C

internal const val MAX_MESSAGE_BYTES = 64 * 1024
internal const val MAX_RECORD_BYTES = 256 * 1024
internal const val HEADER_BYTES = 16
internal const val LF = '\n'.code.toByte()

// These bytes are an LF and "LOG". No message can imitate them, since every line of a record begins with a digit.
internal const val MARK = 0x0a4c4f47

internal class DamagedLogException(segment: Path, reason: String) : IOException("$segment is damaged: $reason")

/**
 * The [count] messages of one commit, as the [lines] that consumers get. On disk the lines follow a header of four
 * numbers: [MARK], the count, the length of the lines, and a checksum of the count and the lines.
 */
internal class Record(val count: Int, val lines: ByteArray) {
    val byteCount: Int get() = HEADER_BYTES + lines.size

    fun checksum(): Int = CRC32C().run {
        update(ByteBuffer.allocate(Int.SIZE_BYTES).putInt(count).flip())
        update(lines)
        value.toInt()
    }

    fun linesAfter(skippedCount: Int): ByteArray {
        var start = 0
        repeat(skippedCount) { while (lines[start++] != LF) continue }
        return if (start == 0) lines else lines.copyOfRange(start, lines.size)
    }
}

internal suspend fun RingFile.writeRecord(record: Record, position: Long) {
    allocateBuffer(record.byteCount).use { buffer ->
        buffer.writeInt(MARK).writeInt(record.count).writeInt(record.lines.size).writeInt(record.checksum())
        writeAll(buffer.writeBytes(record.lines), position)
    }
}

/** Reads the records of a segment from its start. For one coroutine. */
internal class RecordReader(file: RingFile) {
    private val reader = BufferedRentReader(file.reader(0), 64 * 1024)

    /** The position just after the last valid record that was read. */
    var position: Long = 0
        private set

    /** Returns the next record, or null if no whole and valid one follows. */
    suspend fun next(): Record? {
        if (!reader.request(HEADER_BYTES)) return null
        val header = ByteBuffer.wrap(reader.readBytes(HEADER_BYTES))
        val (mark, count, length, checksum) = List(4) { header.getInt() }
        if (mark != MARK || length !in 1..MAX_RECORD_BYTES || !reader.request(length)) return null
        val record = Record(count, reader.readBytes(length))
        if (record.checksum() != checksum) return null
        position += record.byteCount
        return record
    }
}
