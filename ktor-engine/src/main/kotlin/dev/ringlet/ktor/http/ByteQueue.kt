package dev.ringlet.ktor.http

/** Bytes in one array, appended at [end] and consumed from [start]. Its users bound its size. Not thread-safe. */
internal class ByteQueue {
    var bytes: ByteArray = EMPTY
        private set
    var start: Int = 0
        private set
    var end: Int = 0

    val size: Int get() = end - start

    /** Makes room for [byteCount] bytes at [end]. It may move the content. */
    fun reserve(byteCount: Int) {
        if (bytes.size - end >= byteCount) return
        val needed = size + byteCount
        val target = if (needed <= bytes.size) bytes else ByteArray(maxOf(needed, 2 * size, FIRST_CAPACITY))
        bytes.copyInto(target, 0, start, end)
        bytes = target
        end = size
        start = 0
    }

    fun append(source: ByteArray, offset: Int = 0, byteCount: Int = source.size) {
        reserve(byteCount)
        System.arraycopy(source, offset, bytes, end, byteCount)
        end += byteCount
    }

    fun skip(byteCount: Int) {
        start += byteCount
        if (start == end) {
            start = 0
            end = 0
        }
    }

    /** Lets go of an array that a large message left behind. */
    fun trim() {
        if (size == 0 && bytes.size > KEPT_CAPACITY) bytes = EMPTY
    }

    /** Returns the unsigned byte at [index], which counts from the start of the array. */
    operator fun get(index: Int): Int = bytes[index].toInt() and 0xff

    /** Returns the index of the first [char] in the range, or [to] if there is none. */
    fun indexOf(char: Char, from: Int, to: Int): Int {
        val bytes = bytes
        var at = from
        while (at < to && bytes[at] != char.code.toByte()) at++
        return at
    }

    fun latin1(from: Int, to: Int): String = String(bytes, from, to - from, Charsets.ISO_8859_1)

    private companion object {
        const val FIRST_CAPACITY = 256
        const val KEPT_CAPACITY = 4096
        val EMPTY = ByteArray(0)
    }
}
