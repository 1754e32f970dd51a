package dev.ringlet.examples.log

import dev.ringlet.coroutines.callBlocking
import dev.ringlet.coroutines.createDirectories
import dev.ringlet.coroutines.listDirectory
import dev.ringlet.coroutines.openFile
import dev.ringlet.coroutines.syncDirectory
import dev.ringlet.coroutines.tryLock
import dev.ringlet.fs.RingFile
import java.nio.file.Path
import java.nio.file.StandardOpenOption.CREATE
import java.nio.file.StandardOpenOption.WRITE
import java.nio.file.attribute.PosixFilePermissions
import kotlin.io.path.exists
import kotlin.io.path.name

private val SEGMENT_NAME = Regex("""0\d{19}\.log""")
private val OWNER_ONLY = PosixFilePermissions.fromString("rw-------")

/** The locked folder of a log. Each segment is a file that is named after its first offset. Any thread may use it. */
internal class Folder private constructor(private val path: Path, private val lock: RingFile) : AutoCloseable {
    fun segment(firstOffset: Long): Path = path.resolve("$firstOffset".padStart(20, '0') + ".log")

    /** Returns the first offset of each segment, in order. */
    suspend fun listSegments(): List<Long> =
        listDirectory(path).filter { SEGMENT_NAME.matches(it.name) }.map { it.name.removeSuffix(".log").toLong() }

    /** Opens a segment for writing, makes it if it is missing, and makes its name durable. */
    suspend fun openSegment(firstOffset: Long): RingFile =
        openFile(segment(firstOffset), OWNER_ONLY, CREATE, WRITE).closeIfThrows { syncDirectory(path) }

    override fun close() = lock.close()

    companion object {
        /** Makes the folder if it is missing, and locks it until it is closed or the process ends. */
        suspend fun lock(path: Path): Folder {
            createDurably(path.toAbsolutePath())
            val lock = openFile(path.resolve("lock"), OWNER_ONLY, CREATE, WRITE).closeIfThrows {
                check(it.tryLock()) { "$path is in use by another process" }
            }
            return Folder(path, lock)
        }
    }
}

// The name of a new folder is durable only once the folder above it has been synced.
private suspend fun createDurably(path: Path) {
    val parents = generateSequence(path.parent, Path::getParent).toList()
    val missing = callBlocking { parents.count { !it.exists() } }
    createDirectories(path)
    for (parent in parents.take(missing + 1)) syncDirectory(parent)
}

private inline fun RingFile.closeIfThrows(action: (RingFile) -> Unit): RingFile = try {
    also(action)
} catch (e: Throwable) {
    close()
    throw e
}
