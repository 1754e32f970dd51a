package dev.ringlet.examples.log

import dev.ringlet.coroutines.awaitClose
import dev.ringlet.coroutines.runRing
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import kotlin.io.path.deleteExisting
import kotlin.io.path.fileSize
import kotlin.io.path.readBytes
import kotlin.io.path.writeBytes
import kotlin.test.AfterTest
import kotlin.test.BeforeTest
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith

private const val RECORD_BYTES = HEADER_BYTES + 6

/** The log has two segments, each with two records of one message. */
class RecoveryTest {
    private lateinit var folder: Folder

    @BeforeTest
    fun writeLog(@TempDir path: Path) = runRing {
        folder = Folder.lock(path)
        for (first in listOf(0L, 2L)) {
            val file = folder.openSegment(first)
            for (i in 0L..1L) file.writeRecord(Record(1, "${first + i} LOG\n".toByteArray()), i * RECORD_BYTES)
            file.awaitClose()
        }
    }

    @AfterTest
    fun unlock() = folder.close()

    private fun recoveredEnd(): Long = runRing { recover(folder).end }

    private fun refusal(): String = assertFailsWith<DamagedLogException> { recoveredEnd() }.message.orEmpty()

    @Test
    fun `the last record is cut wherever it ends early or has a hole`() {
        val last = folder.segment(2)
        val whole = last.readBytes()
        for (tear in RECORD_BYTES..<whole.size) {
            val holed = whole.clone().apply { fill(0, RECORD_BYTES, tear + 1) }
            for (torn in listOf(whole.copyOf(tear), whole.copyOf(tear).copyOf(whole.size), holed)) {
                last.writeBytes(torn)
                assertEquals(3, recoveredEnd())
                assertContentEquals(whole.copyOf(RECORD_BYTES), last.readBytes())
            }
        }
    }

    @Test
    fun `a change to any byte of an earlier record is refused and left alone`() {
        for ((first, byteCount) in listOf(0L to 2 * RECORD_BYTES, 2L to RECORD_BYTES)) {
            val segment = folder.segment(first)
            val whole = segment.readBytes()
            for (index in 0..<byteCount) {
                val damaged = whole.clone().also { it[index]++ }
                segment.writeBytes(damaged)
                assertContains(refusal(), "$segment is damaged: the record at byte ${index - index % RECORD_BYTES} ")
                assertContentEquals(damaged, segment.readBytes())
            }
            segment.writeBytes(whole)
        }
        assertEquals(4, recoveredEnd())
    }

    @Test
    fun `an invalid tail that is longer than any record is refused`() {
        folder.segment(2).writeBytes(ByteArray(MAX_RECORD_BYTES + 1))
        assertContains(refusal(), "the record at byte 0 ")
        assertEquals(MAX_RECORD_BYTES + 1L, folder.segment(2).fileSize())
    }

    @Test
    fun `a missing segment is refused`() {
        folder.segment(0).deleteExisting()
        assertContains(refusal(), "the segments before it end at offset 0")
    }
}
