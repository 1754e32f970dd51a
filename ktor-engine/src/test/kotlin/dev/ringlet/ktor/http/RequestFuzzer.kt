package dev.ringlet.ktor.http

import io.ktor.http.cio.CIOHeaders
import io.ktor.http.cio.decodeChunked
import io.ktor.http.cio.parseRequest
import io.ktor.utils.io.ByteChannel
import io.ktor.utils.io.ByteReadChannel
import io.ktor.utils.io.toByteArray
import kotlinx.coroutines.runBlocking
import kotlinx.io.Buffer
import kotlinx.io.readByteArray
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertNotNull

/**
 * A Jazzer target. Our parser throws nothing but [HttpError], and does not care how its input is split. It may refuse
 * more than Ktor's does, but what it accepts, Ktor's must read in the same way.
 */
object RequestFuzzer {
    private val limits = HeadLimits(requestLineBytes = 80, headerBytes = 200, headerCount = 6)

    // Ktor's decoder lacks parts of the grammar: trailers, escapes and blanks in extensions, and long size lines.
    private val BEYOND_KTOR = Regex("""\\|[ \t];|[^\n]{120}""")
    private val NO_TRAILERS = Regex("""(^|\n)0+(;[^\r]*)?\r\n\r\n\z""")

    private class Parsed(val head: RequestHead, val headBytes: Int, val body: ByteArray, val totalBytes: Int)

    @JvmStatic
    fun fuzzerTestOneInput(data: ByteArray) {
        val whole = runParser(data, data.size)
        for (step in listOf(1, 7)) assertEquals(describe(whole), describe(runParser(data, step)))
        if (whole is Parsed) runBlocking { compareWithKtor(data, whole) }
    }

    /** Returns a [Parsed], an [HttpError], or null if the request is incomplete. */
    private fun runParser(data: ByteArray, step: Int): Any? {
        val input = ByteQueue()
        var fed = 0

        fun <T : Any> feedUntil(parse: () -> T?): T? {
            while (true) {
                parse()?.let { return it }
                if (fed == data.size) return null
                val byteCount = minOf(step, data.size - fed)
                input.append(data, fed, byteCount)
                fed += byteCount
            }
        }
        try {
            val parser = HeadParser(limits)
            val head = feedUntil { parser.parse(input) } ?: return null
            val headBytes = fed - input.size
            val decoder = BodyDecoder(head.bodyLength, limits)
            val body = Buffer()
            feedUntil { decoder.apply { decode(input, body) }.takeIf { it.isDone } } ?: return null
            return Parsed(head, headBytes, body.readByteArray(), fed - input.size)
        } catch (error: HttpError) {
            return error
        }
    }

    private fun describe(outcome: Any?): Any? = when (outcome) {
        is Parsed -> with(outcome) {
            listOf(head.line.uri, head.fields.entries().toString(), body.toList(), totalBytes)
        }

        is HttpError -> outcome.message

        else -> null
    }

    private suspend fun compareWithKtor(data: ByteArray, ours: Parsed) {
        val line = ours.head.line
        val headText = data.decodeToString(0, ours.headBytes)
        // Ktor reads a head as UTF-8, where we read Latin-1, and knows no later minor version.
        if (headText.any { it.code > 0x7f } ||
            !headText.trimStart().lineSequence().first().endsWith(line.version)
        ) {
            return
        }
        val input = ByteReadChannel(data.copyOf(ours.totalBytes))
        assertNotNull(parseRequest(input)).use { theirs ->
            assertEquals(theirs.method, line.method)
            assertEquals(theirs.version.toString(), line.version)
            // We turn a whole URL into a path and a Host header.
            if (line.authority == null) {
                assertEquals(theirs.uri.toString(), line.uri)
                val headers = CIOHeaders(theirs.headers)
                assertEquals(theirs.headers.size, ours.head.fields.count)
                for (name in ours.head.fields.names()) assertEquals(headers.getAll(name), ours.head.fields.getAll(name))
            }
        }
        val framed = input.toByteArray()
        assertEquals(ours.totalBytes - ours.headBytes, framed.size)
        if (ours.head.bodyLength != CHUNKED) return assertContentEquals(framed, ours.body)
        compareChunks(framed, ours.body)
    }

    private suspend fun compareChunks(framed: ByteArray, ours: ByteArray) {
        val text = framed.toString(Charsets.ISO_8859_1)
        if (BEYOND_KTOR.containsMatchIn(text) || !NO_TRAILERS.containsMatchIn(text)) return
        val input = ByteReadChannel(framed)
        val theirs = ByteChannel()
        decodeChunked(input, theirs)
        assertContentEquals(theirs.toByteArray(), ours)
        assertContentEquals(ByteArray(0), input.toByteArray())
    }
}
