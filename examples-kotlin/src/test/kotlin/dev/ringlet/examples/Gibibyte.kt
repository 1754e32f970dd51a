package dev.ringlet.examples

import java.io.InputStream
import java.io.OutputStream
import java.nio.ByteBuffer
import kotlin.random.Random
import kotlin.test.assertEquals
import kotlin.test.assertTrue

/** A GiB of random blocks, each with its number, which is quick to make and to check. */
object Gibibyte {
    const val BYTES = 1L shl 30
    private const val BLOCK_BYTES = 64 * 1024

    private fun blocks(): Sequence<ByteArray> {
        val block = ByteBuffer.wrap(Random(1).nextBytes(BLOCK_BYTES))
        return (0..<BYTES / BLOCK_BYTES).asSequence().map { number ->
            for (page in 0..<BLOCK_BYTES step 4096) block.putLong(page, number)
            block.array()
        }
    }

    fun writeTo(output: OutputStream) = blocks().forEach(output::write)

    fun assertIsAllOf(input: InputStream) {
        val actual = ByteArray(BLOCK_BYTES)
        blocks().forEachIndexed { number, expected ->
            assertEquals(BLOCK_BYTES, input.readNBytes(actual, 0, BLOCK_BYTES))
            assertTrue(expected.contentEquals(actual), "block $number differs")
        }
        assertEquals(-1, input.read())
    }
}
