package dev.ringlet.coroutines

import dev.ringlet.fs.RingFile
import dev.ringlet.fs.RingFiles
import dev.ringlet.io.BufResult
import dev.ringlet.io.IoBuffer
import java.nio.file.OpenOption
import java.nio.file.Path
import java.nio.file.attribute.BasicFileAttributes
import java.nio.file.attribute.PosixFilePermission

// A cancel waits for a disk access that has begun, in every function here.

/** Opens a file on the caller's loop, by default for reading. After a cancel it is closed. See [RingFile.submitOpen]. */
public suspend fun openFile(path: Path, vararg options: OpenOption): RingFile =
    onCallersLoop { loop, done -> RingFile.submitOpen(loop, path, options.toSet(), done) }

/** As [openFile]. A file that it creates has these [permissions], less those of the umask. */
public suspend fun openFile(path: Path, permissions: Set<PosixFilePermission>, vararg options: OpenOption): RingFile =
    onCallersLoop { loop, done -> RingFile.submitOpen(loop, path, options.toSet(), permissions, done) }

/** Reads from [position]. It lends the buffer, reports and is cancelled as a stream's `read` is. */
public suspend fun RingFile.read(buffer: IoBuffer, position: Long): BufResult<IoBuffer> =
    awaitOn(buffer) { submitRead(buffer, position, it) }

/** Appends exactly [byteCount] bytes from [position], as a stream's `readExact` does. */
public suspend fun RingFile.readExact(buffer: IoBuffer, byteCount: Int, position: Long): BufResult<IoBuffer> =
    awaitOn(buffer) { submitReadExact(buffer, byteCount, position, it) }

/** As [read], filling the [buffers] in order. */
public suspend fun RingFile.readv(buffers: List<IoBuffer>, position: Long): BufResult<List<IoBuffer>> =
    awaitOperation { submitReadv(buffers, position, it) }

/** Writes at [position]. It lends the buffer, reports and is cancelled as a stream's `write` is. */
public suspend fun RingFile.write(buffer: IoBuffer, position: Long): BufResult<IoBuffer> =
    awaitOn(buffer) { submitWrite(buffer, position, it) }

/** Writes every byte at [position], as a stream's `writeAll` does. */
public suspend fun RingFile.writeAll(buffer: IoBuffer, position: Long): BufResult<IoBuffer> =
    awaitOn(buffer) { submitWriteAll(buffer, position, it) }

/** As [write], draining the [buffers] in order. */
public suspend fun RingFile.writev(buffers: List<IoBuffer>, position: Long): BufResult<List<IoBuffer>> =
    awaitOperation { submitWritev(buffers, position, it) }

/**
 * Makes earlier writes and the metadata durable. After a cancel they may or may not be. Once a sync has failed, even a
 * cancelled one, every later sync of this open file fails.
 */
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

/** Takes the file's exclusive lock, or returns false. After a cancel it is not taken. See [RingFile.submitTryLock]. */
public suspend fun RingFile.tryLock(): Boolean = awaitOperation(::submitTryLock)

/** Waits for the file's exclusive lock, and returns the file. After a cancel the lock is not taken. */
public suspend fun RingFile.lock(): RingFile = awaitOperation(::submitLock)

/** Releases the lock, if this file has it. It cannot be cancelled. */
public suspend fun RingFile.unlock(): Unit = awaitRegardless(::submitUnlock)

/** Returns a file's size, kind and times, following links. It can be cancelled. */
public suspend fun stat(path: Path): BasicFileAttributes =
    onCallersLoop { loop, done -> RingFiles.submitStat(loop, path, done) }

/** Reads a file to its end, and fails if it has more than [maxBytes]. It can be cancelled. See [RingFiles.submitReadAllBytes]. */
public suspend fun readAllBytes(path: Path, maxBytes: Int = Int.MAX_VALUE): ByteArray =
    onCallersLoop { loop, done -> RingFiles.submitReadAllBytes(loop, path, maxBytes, done) }

/**
 * Replaces or creates a file atomically and durably. After a cancel it has the old content or the new. See
 * [RingFiles.submitReplace].
 */
public suspend fun replace(path: Path, content: ByteArray) {
    onCallersLoop { loop, done -> RingFiles.submitReplace(loop, path, content, done) }
}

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

/** Makes a directory and the missing ones above it. After a cancel it may or may not have happened. */
public suspend fun createDirectories(path: Path) {
    onCallersLoop { loop, done -> RingFiles.submitCreateDirectories(loop, path, done) }
}

/** As [createDirectories]. Each new directory has these [permissions], less those of the umask. */
public suspend fun createDirectories(path: Path, permissions: Set<PosixFilePermission>) {
    onCallersLoop { loop, done -> RingFiles.submitCreateDirectories(loop, path, permissions, done) }
}

/** Makes the names in a directory durable. After a cancel they may or may not be. */
public suspend fun syncDirectory(path: Path) {
    onCallersLoop { loop, done -> RingFiles.submitSyncDirectory(loop, path, done) }
}

/** Returns the entries of a directory, sorted by name. It can be cancelled. */
public suspend fun listDirectory(path: Path): List<Path> =
    onCallersLoop { loop, done -> RingFiles.submitListDirectory(loop, path, done) }
