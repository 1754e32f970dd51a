package dev.ringlet.coroutines

import dev.ringlet.fs.RingFile
import dev.ringlet.fs.RingFiles
import dev.ringlet.io.BufResult
import dev.ringlet.io.IoBuffer
import java.nio.file.OpenOption
import java.nio.file.Path
import java.nio.file.attribute.BasicFileAttributes

// A cancel waits for a disk access that has begun, in every function here.

/** Opens a file on the caller's loop, by default for reading. After a cancel it is closed. See [RingFile.submitOpen]. */
public suspend fun openFile(path: Path, vararg options: OpenOption): RingFile =
    onCallersLoop { loop, done -> RingFile.submitOpen(loop, path, options.toSet(), done) }

/** Reads from [position]. It lends the buffer, reports and is cancelled as a stream's `read` is. */
public suspend fun RingFile.read(buffer: IoBuffer, position: Long): BufResult<IoBuffer> =
    awaitOn(buffer) { submitRead(buffer, position, it) }

/** As [read], filling the [buffers] in order. */
public suspend fun RingFile.readv(buffers: List<IoBuffer>, position: Long): BufResult<List<IoBuffer>> =
    awaitOperation { submitReadv(buffers, position, it) }

/** Writes at [position]. It lends the buffer, reports and is cancelled as a stream's `write` is. */
public suspend fun RingFile.write(buffer: IoBuffer, position: Long): BufResult<IoBuffer> =
    awaitOn(buffer) { submitWrite(buffer, position, it) }

/** As [write], draining the [buffers] in order. */
public suspend fun RingFile.writev(buffers: List<IoBuffer>, position: Long): BufResult<List<IoBuffer>> =
    awaitOperation { submitWritev(buffers, position, it) }

/** Makes completed writes and the metadata durable. After a cancel they may or may not be. */
public suspend fun RingFile.sync() {
    awaitOperation(::submitSync)
}

/** As [sync], with only the metadata that reading the data back needs. */
public suspend fun RingFile.syncData() {
    awaitOperation(::submitSyncData)
}

/** Returns the size in bytes. It can be cancelled. */
public suspend fun RingFile.size(): Long = awaitOperation(::submitSize)

/** Shortens the file, if it is longer than [size]. After a cancel it may or may not be shortened. */
public suspend fun RingFile.truncate(size: Long) {
    awaitOperation { submitTruncate(size, it) }
}

/** Reserves disk space for a range. It needs io_uring. After a cancel the space may or may not be reserved. */
public suspend fun RingFile.allocate(position: Long, byteCount: Long) {
    awaitOperation { submitAllocate(position, byteCount, it) }
}

/** Returns a file's size, kind and times, following links. It can be cancelled. */
public suspend fun stat(path: Path): BasicFileAttributes =
    onCallersLoop { loop, done -> RingFiles.submitStat(loop, path, done) }

/** Renames atomically, replacing a file at [target]. After a cancel it may or may not have happened. */
public suspend fun rename(source: Path, target: Path) {
    onCallersLoop { loop, done -> RingFiles.submitRename(loop, source, target, done) }
}

/** Deletes a file, a link or an empty directory. After a cancel it may or may not have happened. */
public suspend fun delete(path: Path) {
    onCallersLoop { loop, done -> RingFiles.submitDelete(loop, path, done) }
}

/** Makes a directory, whose parent must exist. After a cancel it may or may not have happened. */
public suspend fun createDirectory(path: Path) {
    onCallersLoop { loop, done -> RingFiles.submitCreateDirectory(loop, path, done) }
}
