package dev.ringlet.ktor.http

/** Finds the end of the line at the start of a queue, looking at each byte once however the bytes arrive. */
internal class LineScanner {
    private var scanned = 0

    /**
     * Returns the array index of the line's CR, or -1 if more must arrive. The caller then consumes the line.
     * A bare LF is refused, since a proxy in front may have ended the line elsewhere.
     */
    inline fun lineEnd(input: ByteQueue, maxBytes: Int, tooLong: () -> Nothing): Int {
        val found = scan(input, maxBytes)
        return if (found == TOO_LONG) tooLong() else found
    }

    fun scan(input: ByteQueue, maxBytes: Int): Int {
        val limit = maxOf(maxBytes, 0) + CRLF_BYTES
        val to = input.start + minOf(input.size, limit)
        val lineFeed = input.indexOf('\n', input.start + scanned, to)
        if (lineFeed == to) {
            scanned = to - input.start
            return if (scanned == limit) TOO_LONG else -1
        }
        scanned = 0
        if (lineFeed == input.start || input[lineFeed - 1] != '\r'.code) badRequest("A line must end with CR LF")
        return lineFeed - 1
    }

    companion object {
        const val TOO_LONG = -2
    }
}

/** Consumes the line whose CR is at the array index [lineEnd]. */
internal fun ByteQueue.skipLine(lineEnd: Int) = skip(lineEnd - start + CRLF_BYTES)
