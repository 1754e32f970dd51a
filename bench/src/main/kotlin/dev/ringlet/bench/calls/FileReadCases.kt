package dev.ringlet.bench.calls

import dev.ringlet.bench.calls.Caller.Companion.ON_LOOP
import dev.ringlet.bench.calls.Caller.Companion.THREADS
import dev.ringlet.bench.calls.Caller.DEFAULT
import dev.ringlet.bench.calls.Caller.JDK_IO
import dev.ringlet.bench.calls.Caller.SUSPEND
import dev.ringlet.coroutines.awaitClose
import dev.ringlet.coroutines.openFile
import dev.ringlet.coroutines.read
import dev.ringlet.coroutines.readAllBytes
import dev.ringlet.coroutines.size
import dev.ringlet.coroutines.stat
import dev.ringlet.coroutines.transferFrom
import dev.ringlet.fs.RingFile
import dev.ringlet.fs.RingFiles
import java.nio.ByteBuffer
import java.nio.channels.FileChannel
import java.nio.file.Files
import java.nio.file.OpenOption
import java.nio.file.Path
import java.nio.file.attribute.BasicFileAttributes

private const val BATCH = 16

internal val FILE_READ_CASES = listOf(
    fileRead(4 * KIB, (THREADS within 1.3) + (DEFAULT within 0.5), nioTargets = SUSPEND within 1.0),
    fileRead(256 * KIB),
    statFile(),
    smallFile(),
    readAll(KIB),
    readAll(256 * KIB),
    transfer(KIB),
    transfer(64 * KIB),
    transfer(4 * MIB),
)

internal fun Stage.fileOf(bytes: ByteArray, name: String = "file"): Path = Files.write(folder.resolve(name), bytes)

private fun Stage.filesOf(messages: Messages) = List(messages.count) { fileOf(messages[it], "file-$it") }

internal fun Stage.ringFile(path: Path, vararg options: OpenOption) =
    own(RingFile.openAsync(loop, path, *options).join())

internal fun Stage.channel(path: Path, vararg options: OpenOption) = own(FileChannel.open(path, *options))

private fun fileRead(
    size: Int,
    targets: Map<Caller, Double> = mapOf(),
    nioTargets: Map<Caller, Double> = mapOf(),
): CallCase {
    fun blocks() = Messages(size, MIB / size)
    return CallCase(
        "file-read-${sizeName(size)}",
        ours = {
            val blocks = blocks()
            val file = ringFile(fileOf(blocks.bytes))
            val buffer = buffer(size)
            work(blocks.count) { index ->
                val at = index.toLong() * size
                buffer.clear()
                val result =
                    call({ file.submitRead(buffer, at, it) }, { file.readAsync(buffer, at) }, { file.read(buffer, at) })
                blocks.check(index, buffer, result.count())
            }
        },
        theirs = {
            val blocks = blocks()
            val file = channel(fileOf(blocks.bytes))
            val buffer = ByteBuffer.allocateDirect(size)
            work(blocks.count) { blocks.check(it, buffer, blocking { file.read(buffer.clear(), it.toLong() * size) }) }
        },
        targets,
        nioTargets,
        loopPeer = JDK_IO,
    )
}

private fun statFile() = CallCase(
    "stat",
    ours = {
        val path = fileOf(ByteArray(KIB))
        val loop = loop
        work(BATCH) {
            val attributes =
                call({ RingFiles.submitStat(loop, path, it) }, { RingFiles.statAsync(loop, path) }, { stat(path) })
            check(attributes.size().toInt() == KIB)
        }
    },
    theirs = {
        val path = fileOf(ByteArray(KIB))
        work(BATCH) {
            check(blocking { Files.readAttributes(path, BasicFileAttributes::class.java) }.size().toInt() == KIB)
        }
    },
    targets = (SUSPEND within 0.5) + (THREADS within 2.0),
    loopPeer = JDK_IO,
)

/** Open, size, read and close. The peer makes all four calls in one trip to `Dispatchers.IO`. */
private fun smallFile() = CallCase(
    "small-file",
    ours = {
        val contents = Messages(KIB, BATCH)
        val paths = filesOf(contents)
        val buffer = buffer(4 * KIB)
        val loop = loop
        work(BATCH) { index ->
            val path = paths[index]
            val file = call(
                { RingFile.submitOpen(loop, path, setOf(), it) },
                { RingFile.openAsync(loop, path) },
                { openFile(path) },
            )
            val size = call({ file.submitSize(it) }, { file.sizeAsync() }, { file.size() })
            buffer.clear()
            val result =
                call({ file.submitRead(buffer, 0, it) }, { file.readAsync(buffer, 0) }, { file.read(buffer, 0) })
            perform({ file.submitClose(it) }, { file.closeAsync() }, { file.awaitClose() })
            check(result.count() == size.toInt())
            contents.check(index, buffer, size.toInt())
        }
    },
    theirs = {
        val contents = Messages(KIB, BATCH)
        val paths = filesOf(contents)
        val buffer = ByteBuffer.allocateDirect(4 * KIB)
        work(BATCH) { index ->
            val size = blocking {
                FileChannel.open(paths[index]).use { file ->
                    file.size().also { check(file.read(buffer.clear(), 0) == it.toInt()) }
                }
            }
            contents.check(index, buffer, size.toInt())
        }
    },
    targets = (SUSPEND within 0.5) + (THREADS within 2.0),
    nioTargets = SUSPEND within 1.0,
    loopPeer = JDK_IO,
)

private fun readAll(size: Int): CallCase {
    fun contents() = Messages(size, (MIB / size).coerceIn(2, BATCH))
    return CallCase(
        "read-all-${sizeName(size)}",
        ours = {
            val contents = contents()
            val paths = filesOf(contents)
            val loop = loop
            work(contents.count) { index ->
                val path = paths[index]
                val bytes = call(
                    { RingFiles.submitReadAllBytes(loop, path, Int.MAX_VALUE, it) },
                    { RingFiles.readAllBytesAsync(loop, path) },
                    { readAllBytes(path) },
                )
                contents.check(index, bytes)
            }
        },
        theirs = {
            val contents = contents()
            val paths = filesOf(contents)
            work(contents.count) { contents.check(it, blocking { Files.readAllBytes(paths[it]) }) }
        },
        loopPeer = JDK_IO,
    )
}

/** From a cached file to a TCP socket. */
private fun transfer(size: Int): CallCase {
    val count = (BATCH_BYTES / size).coerceIn(1, 64)
    val fits = size <= BATCH_BYTES
    return CallCase(
        "transfer-${sizeName(size)}",
        ours = {
            val bytes = Messages(size, count).bytes
            val file = ringFile(fileOf(bytes))
            val far = FarEnd(this, bytes)
            val stream = far.connectStream()
            if (!fits) far.drainOnThread()
            val length = size.toLong()
            work(count, after = { if (fits) far.drain() }) { index ->
                val source = file.reader(index * length)
                val sent = call(
                    { stream.submitTransferFrom(source, length, it) },
                    { stream.transferFromAsync(source, length) },
                    { stream.transferFrom(source, length) },
                )
                check(sent == length)
            }
        },
        theirs = {
            val bytes = Messages(size, count).bytes
            val file = channel(fileOf(bytes))
            val far = FarEnd(this, bytes)
            val socket = far.connectChannel()
            if (!fits) far.drainOnThread()
            work(count, after = { if (fits) far.drain() }) { index ->
                var sent = 0L
                while (sent < size) sent += file.transferTo(index * size + sent, size - sent, socket)
            }
        },
        targets = ON_LOOP within 1.1,
    )
}
