package dev.ringlet.bench.calls

import dev.ringlet.bench.calls.Caller.Companion.ON_LOOP
import dev.ringlet.bench.calls.Caller.DEFAULT
import dev.ringlet.bench.calls.Caller.JDK_IO
import dev.ringlet.coroutines.replace
import dev.ringlet.coroutines.writeAll
import dev.ringlet.fs.RingFiles
import dev.ringlet.io.RentAdapters
import java.io.OutputStream
import java.nio.ByteBuffer
import java.nio.channels.Channels
import java.nio.channels.FileChannel
import java.nio.file.Files
import java.nio.file.Path
import java.nio.file.StandardCopyOption.ATOMIC_MOVE
import java.nio.file.StandardOpenOption.APPEND
import java.nio.file.StandardOpenOption.CREATE_NEW
import java.nio.file.StandardOpenOption.WRITE
import kotlin.io.path.readBytes

private const val BATCH = 16
private const val PENDING_APPENDS = 64

internal val FILE_WRITE_CASES = listOf(append(), fileWrite(), fileStream(), replaceFile())

/** The peer appends one record at a time, on a thread that may block. */
private fun append(): CallCase {
    val record = Messages(100, 1)
    fun Work.checkingAndEmptying(path: Path) = apply {
        afterTurn = { operations ->
            val log = path.readBytes()
            check(log.size.toLong() == (operations + 1) * record.size)
            check(log.indices.all { log[it] == record.bytes[it % record.size] })
            // One record stays, since ext4 writes out a file that is closed after it was cut to nothing.
            FileChannel.open(path, WRITE).use { it.truncate(record.size.toLong()) }
        }
    }
    return CallCase(
        "append-100",
        ours = {
            val path = fileOf(record.bytes)
            val file = ringFile(path, APPEND)
            val writers = List(PENDING_APPENDS) { file.writer(0) }
            val buffers = List(PENDING_APPENDS) { buffer(record.size) }
            work(BATCH, PENDING_APPENDS) {
                writeAll(writers[lane], buffers[lane].fill(record, 0))
            }.checkingAndEmptying(path)
        },
        theirs = {
            val path = fileOf(record.bytes)
            val file = channel(path, APPEND)
            val buffer = ByteBuffer.allocateDirect(record.size)
            work(BATCH) { file.write(buffer.fill(record, 0)) }.checkingAndEmptying(path)
        },
        targets = ON_LOOP within 1.0,
        callers = ON_LOOP + DEFAULT,
    )
}

/** One write at a time, over cached pages. */
private fun fileWrite(): CallCase {
    val blocks = Messages(4 * KIB, BATCH)
    return CallCase(
        "file-write-4k",
        ours = {
            val path = fileOf(ByteArray(0))
            val file = ringFile(path, WRITE)
            val buffer = buffer(blocks.size)
            work(BATCH) { index ->
                val at = index.toLong() * blocks.size
                buffer.fill(blocks, index)
                call(
                    { file.submitWriteAll(buffer, at, it) },
                    { file.writeAllAsync(buffer, at) },
                    { file.writeAll(buffer, at) },
                ).count()
            }.leaving(blocks.bytes, path)
        },
        theirs = {
            val path = fileOf(ByteArray(0))
            val file = channel(path, WRITE)
            val buffer = ByteBuffer.allocateDirect(blocks.size)
            work(BATCH) {
                blocking { file.write(buffer.fill(blocks, it), it.toLong() * blocks.size) }
            }.leaving(blocks.bytes, path)
        },
        loopPeer = JDK_IO,
    )
}

/** The same through an `OutputStream`. */
private fun fileStream(): CallCase {
    val blocks = Messages(4 * KIB, BATCH)
    fun writing(path: Path, rewind: () -> OutputStream): Work {
        lateinit var output: OutputStream
        return work(BATCH, before = { output = rewind() }) { output.write(blocks.bytes, it * blocks.size, blocks.size) }
            .leaving(blocks.bytes, path)
    }
    return CallCase(
        "file-stream-4k",
        ours = {
            val path = fileOf(ByteArray(0))
            val file = ringFile(path, WRITE)
            writing(path) { RentAdapters.outputStream(file.writer(0)) }
        },
        theirs = {
            val path = fileOf(ByteArray(0))
            val file = channel(path, WRITE)
            writing(path) { Channels.newOutputStream(file.position(0)) }
        },
        callers = Caller.THREADS,
    )
}

/** The peer takes the same steps: it writes and syncs a new file, renames it, and syncs the folder. */
private fun replaceFile(): CallCase {
    val content = Messages(4 * KIB, 1).bytes
    return CallCase(
        "replace-4k",
        ours = {
            val path = fileOf(ByteArray(0))
            val loop = loop
            work(1) {
                perform(
                    { RingFiles.submitReplace(loop, path, content, it) },
                    { RingFiles.replaceAsync(loop, path, content) },
                    { replace(path, content) },
                )
            }.leaving(content, path)
        },
        theirs = {
            val path = fileOf(ByteArray(0))
            val fresh = folder.resolve("fresh")
            work(1) {
                blocking {
                    FileChannel.open(fresh, CREATE_NEW, WRITE).use { file ->
                        file.write(ByteBuffer.wrap(content))
                        file.force(true)
                    }
                    Files.move(fresh, path, ATOMIC_MOVE)
                    FileChannel.open(folder).use { it.force(true) }
                }
            }.leaving(content, path)
        },
        loopPeer = JDK_IO,
    )
}

private fun Work.leaving(content: ByteArray, path: Path) = apply {
    afterTurn = { check(path.readBytes().contentEquals(content)) }
}
