package dev.ringlet.bench.calls

import kotlin.random.Random

/** A batch of operations, which each of [lanes] callers repeats for as long as a turn lasts. */
internal abstract class Work(val lanes: Int) {
    /** Returns the number of operations. */
    abstract suspend fun batch(style: Style): Int

    /** Runs after a turn of that many operations, and is not timed. */
    var afterTurn: (operations: Long) -> Unit = {}
}

/**
 * Makes a batch of [count] steps, of [each] operations apiece. Every use is a class with a loop of its own, so that no
 * shared call site stands between two steps.
 */
internal inline fun work(
    count: Int,
    lanes: Int = 1,
    each: Int = 1,
    crossinline before: () -> Unit = {},
    crossinline after: () -> Unit = {},
    crossinline step: suspend Style.(index: Int) -> Unit,
): Work = object : Work(lanes) {
    override suspend fun batch(style: Style): Int {
        before()
        for (index in 0..<count) style.step(index)
        after()
        return count * each
    }
}

/** Messages of random letters, which are the same in every process. */
internal class Messages(val size: Int, val count: Int) {
    /** All of them, back to back. */
    val bytes = Random(size).nextBytes(size * count).apply {
        for (index in indices) this[index] = ('a'.code + this[index].mod(26)).toByte()
    }

    private val firsts = ByteArray(count) { bytes[it * size] }
    private val lasts = ByteArray(count) { bytes[it * size + size - 1] }

    operator fun get(index: Int) = bytes.copyOfRange(index * size, index * size + size)

    /** Checks the length and both ends, since comparing every byte would cost more than many of the calls. */
    fun check(index: Int, length: Int, first: Byte, last: Byte) =
        check(length == size && first == firsts[index] && last == lasts[index]) { "message $index is wrong" }

    fun check(index: Int, message: ByteArray, length: Int = message.size) =
        check(index, length, message[0], message[size - 1])
}
