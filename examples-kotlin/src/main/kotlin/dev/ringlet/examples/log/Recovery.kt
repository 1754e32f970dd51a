package dev.ringlet.examples.log

import dev.ringlet.coroutines.allocateBuffer
import dev.ringlet.coroutines.openFile
import dev.ringlet.coroutines.readExact
import dev.ringlet.coroutines.size
import dev.ringlet.coroutines.sync
import dev.ringlet.coroutines.truncate
import dev.ringlet.fs.RingFile
import java.nio.file.StandardOpenOption.READ
import java.nio.file.StandardOpenOption.WRITE

/** Checks every segment, cuts a torn tail, and makes the rest durable. A damaged log is left as it is. */
internal suspend fun recover(folder: Folder, report: (String) -> Unit = {}): Recovered {
    val segments = folder.listSegments()
    var end = 0L
    for (first in segments) {
        val path = folder.segment(first)
        if (first != end) throw DamagedLogException(path, "the segments before it end at offset $end")
        openFile(path, READ, WRITE).use { end += it.recoverSegment(isLast = first == segments.last(), report) }
    }
    return Recovered(segments.ifEmpty { listOf(0L) }, end)
}

/** Returns the number of messages in the segment. */
private suspend fun RingFile.recoverSegment(isLast: Boolean, report: (String) -> Unit): Long {
    val records = RecordReader(this)
    var count = 0L
    var last: Record? = null
    while (true) {
        last = records.next() ?: break
        count += last.count
    }
    val validBytes = records.position
    val restBytes = size() - validBytes
    if (restBytes > 0) {
        if (!isLast || !isOneRecord(validBytes, restBytes)) {
            throw DamagedLogException(path(), "the record at byte $validBytes is invalid, and is not the log's last")
        }
        truncate(validBytes)
        report("Cut a torn tail of $restBytes bytes from ${path()}")
    }
    if (isLast) {
        // After a failed sync, the kernel may show a record from its cache that it will never write by itself.
        if (last != null) writeRecord(last, validBytes - last.byteCount)
        sync()
    }
    return count
}

// Each record is synced before the next is written, so a crash can tear only the last one.
private suspend fun RingFile.isOneRecord(position: Long, byteCount: Long): Boolean {
    if (byteCount > MAX_RECORD_BYTES) return false
    return allocateBuffer(byteCount.toInt()).use { rest ->
        readExact(rest, byteCount.toInt(), position)
        (HEADER_BYTES..rest.readableBytes() - Int.SIZE_BYTES).none { rest.getInt(it) == MARK }
    }
}
