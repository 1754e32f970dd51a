package dev.ringlet.examples.kv

import dev.ringlet.io.BufResult
import dev.ringlet.io.Operation
import dev.ringlet.io.RentReader
import kotlinx.coroutines.runBlocking
import java.io.ByteArrayInputStream
import kotlin.random.Random
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith

class RequestReaderTest {
    private fun parse(text: String, pieceBytes: Int = Int.MAX_VALUE): List<List<String>> = runBlocking {
        val input = ByteArrayInputStream(text.toByteArray(Charsets.ISO_8859_1))
        val source = RentReader { buffer, completion ->
            val piece = input.readNBytes(minOf(pieceBytes, buffer.writableBytes()))
            completion.complete(BufResult.of(buffer.writeBytes(piece), if (piece.isEmpty()) -1 else piece.size), null)
            Operation.finished()
        }
        RequestReader(source).use { reader ->
            buildList { while (reader.fill()) addAll(generateSequence(reader::poll)) }
        }
    }

    @Test
    fun `requests are the same however the stream is cut`() {
        val random = Random(1)
        val requests = List(50) {
            List(random.nextInt(1, 5)) {
                random.nextBytes(random.nextInt(1 shl random.nextInt(16))).toString(Charsets.ISO_8859_1)
            }
        }
        val stream = requests.joinToString("") { request(*it.toTypedArray()) } + "*0\r\n \r\nset \"a b\" '' it's\n"
        for (pieceBytes in listOf(1, 2, 7, 1000, Int.MAX_VALUE)) {
            assertEquals(requests + listOf(listOf("set", "a b", "", "it's")), parse(stream, pieceBytes))
        }
    }

    @Test
    fun `a request may reach each limit, and not pass it`() {
        val framing = request("v".repeat(100_000)).length - 100_000
        val limits = mapOf<Int, (Int) -> String>(
            MAX_REQUEST_BYTES to { request("v".repeat(it - framing)) },
            MAX_LINE_BYTES to { "v".repeat(it - 2) + "\r\n" },
            MAX_ARGUMENTS to { request(*Array(it) { "v" }) },
        )
        for ((limit, ofSize) in limits) {
            assertEquals(2, parse(ofSize(limit).repeat(2)).size)
            assertContains(assertFailsWith<ProtocolException> { parse(ofSize(limit + 1)) }.message.orEmpty(), "$limit")
        }
        // The buffer is full just where the second word would begin.
        assertFailsWith<ProtocolException> { parse("*2\r\n" + bulk("v".repeat(MAX_REQUEST_BYTES - framing))) }
    }

    @Test
    fun `malformed input is refused without waiting for more`() {
        val inputs =
            listOf(
                "*-1\r\n",
                "*\r\n",
                "*1\r\n:1\r\n",
                "*1\r\n$-1\r\n",
                "*1\r\n$1\r\nabc",
                "*1\r\n$9999999999\r\n",
                "*" + "9".repeat(20),
                "get \"a\r\n",
            )
        for (input in inputs) assertFailsWith<ProtocolException>(input) { parse(input) }
    }
}
