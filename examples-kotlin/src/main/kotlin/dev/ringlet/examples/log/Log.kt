package dev.ringlet.examples.log

import dev.ringlet.coroutines.openFile
import dev.ringlet.coroutines.size
import dev.ringlet.coroutines.syncData
import dev.ringlet.fs.RingFile
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.StateFlow
import kotlinx.coroutines.flow.flow
import java.io.ByteArrayOutputStream
import java.io.IOException
import java.util.concurrent.ConcurrentSkipListSet

internal const val MAX_QUEUED = 256

// A line is an offset of up to 19 digits, a space, the message and an LF.
private const val MAX_LINE_BYTES = MAX_MESSAGE_BYTES + 21

/** What a log starts from: the first offset of each segment, and the offset that the next message gets. */
internal class Recovered(val segments: List<Long>, val end: Long)

/** One coroutine writes the log, in [commitUntilFinished]. Any thread may call the rest. */
internal class Log(private val folder: Folder, recovered: Recovered, private val segmentBytes: Long) {
    private class Queued(val message: ByteArray, val offset: CompletableDeferred<Long>)

    private val queue = Channel<Queued>(MAX_QUEUED)
    private val segments = ConcurrentSkipListSet(recovered.segments)
    private val durableEnd = MutableStateFlow(recovered.end)

    /** The offset after the last durable message. */
    val end: StateFlow<Long> get() = durableEnd

    /** Waits for room in the queue. The result gives the message's offset once it is durable. */
    suspend fun append(message: ByteArray): Deferred<Long> =
        CompletableDeferred<Long>().also { queue.send(Queued(message, it)) }

    /** Lets [commitUntilFinished] return when the queue is empty. */
    fun finish() {
        queue.close()
    }

    /** Commits what is queued. It throws at the first failure, since nobody knows what the disk holds after that. */
    suspend fun commitUntilFinished() {
        try {
            while (fillSegment()) segments.add(end.value)
        } catch (e: IOException) {
            throw IOException("stopped, since offset ${end.value} could not be made durable: ${e.message}", e)
        }
    }

    /** Returns true when the last segment is full, and false when the log is finished. */
    private suspend fun fillSegment(): Boolean = folder.openSegment(segments.last()).use { file ->
        var position = file.size()
        while (position < segmentBytes) {
            position += commit(queue.receiveCatching().getOrNull() ?: return false, file, position)
        }
        true
    }

    /** Commits the messages that arrived during the last sync with one write and one sync, and returns the bytes. */
    private suspend fun commit(first: Queued, file: RingFile, position: Long): Int {
        val start = end.value
        val offsets = ArrayList<CompletableDeferred<Long>>()
        val lines = ByteArrayOutputStream()
        var next: Queued? = first
        while (next != null) {
            lines.writeBytes("${start + offsets.size} ".toByteArray())
            lines.writeBytes(next.message)
            lines.write(LF.toInt())
            offsets += next.offset
            val hasRoom = HEADER_BYTES + lines.size() + MAX_LINE_BYTES <= MAX_RECORD_BYTES
            next = if (hasRoom) queue.tryReceive().getOrNull() else null
        }
        val record = Record(offsets.size, lines.toByteArray())
        file.writeRecord(record, position)
        file.syncData()
        durableEnd.value = start + offsets.size
        offsets.forEachIndexed { index, offset -> offset.complete(start + index) }
        return record.byteCount
    }

    /**
     * Emits the lines from offset [from] on, for as long as [awaitDurable] returns true for the next offset. It reads
     * from the files, a record at a time, so nothing piles up for a slow collector.
     */
    fun read(from: Long, awaitDurable: suspend (offset: Long) -> Boolean): Flow<ByteArray> = flow {
        if (!awaitDurable(from)) return@flow
        var offset = checkNotNull(segments.floor(from))
        while (true) {
            openFile(folder.segment(offset)).use { file ->
                val records = RecordReader(file)
                do {
                    val record = records.next()
                        ?: throw DamagedLogException(file.path(), "the record at byte ${records.position} is invalid")
                    if (offset + record.count > from) emit(record.linesAfter((from - offset).coerceAtLeast(0).toInt()))
                    offset += record.count
                    if (!awaitDurable(offset)) return@flow
                } while (offset !in segments)
            }
        }
    }
}
