package dev.ringlet.ktor.support

import java.io.ByteArrayOutputStream
import java.io.EOFException
import java.net.Socket
import java.util.TreeMap
import kotlin.test.assertEquals

class RawResponse(val statusLine: String, val headers: Map<String, List<String>>, val body: String) {
    val status: Int get() = statusLine.split(' ')[1].toInt()

    fun header(name: String): String? = headers[name]?.single()
}

/** A request's head, with a Host header. */
fun head(line: String, vararg headers: String): String =
    "$line HTTP/1.1\r\nHost: test\r\n${headers.joinToString("") { "$it\r\n" }}\r\n"

/** A client that sends exactly the bytes it is given. Text is Latin-1. */
class RawClient(val socket: Socket) : AutoCloseable {
    constructor(port: Int) : this(Socket(LOOPBACK, port))

    private val input = socket.getInputStream().buffered()

    init {
        socket.soTimeout = PATIENCE.inWholeMilliseconds.toInt()
        socket.tcpNoDelay = true
    }

    fun send(text: String) = apply { socket.getOutputStream().write(text.toByteArray(Charsets.ISO_8859_1)) }

    fun exchange(request: String): RawResponse = send(request).response()

    fun responseHead(): RawResponse {
        val statusLine = line()
        val headers = TreeMap<String, MutableList<String>>(String.CASE_INSENSITIVE_ORDER)
        for (field in generateSequence { line().ifEmpty { null } }) {
            headers.getOrPut(field.substringBefore(':'), ::ArrayList).add(field.substringAfter(':').trim())
        }
        return RawResponse(statusLine, headers, "")
    }

    fun response(): RawResponse {
        val head = responseHead()
        val length = head.header("Content-Length")
        val body = when {
            head.header("Transfer-Encoding") == "chunked" -> generateSequence {
                chunk().ifEmpty { null }
            }.joinToString("")

            length != null -> read(length.toInt())

            else -> rest()
        }
        return RawResponse(head.statusLine, head.headers, body)
    }

    /** Returns the next chunk, which is empty if it is the last. */
    fun chunk(): String = read(line().toInt(16)).also { assertEquals("", line()) }

    fun read(byteCount: Int): String {
        val bytes = input.readNBytes(byteCount)
        if (bytes.size < byteCount) throw EOFException("${bytes.size} of $byteCount bytes")
        return bytes.toString(Charsets.ISO_8859_1)
    }

    /** Returns all that comes until the server closes. */
    fun rest(): String = input.readAllBytes().toString(Charsets.ISO_8859_1)

    fun assertClosed() = assertEquals("", rest())

    fun reset() {
        socket.setSoLinger(true, 0)
        close()
    }

    override fun close() = socket.close()

    private fun line(): String {
        val line = ByteArrayOutputStream()
        while (true) {
            val byte = input.read()
            if (byte < 0) throw EOFException("after '$line'")
            if (byte == '\n'.code) return line.toString(Charsets.ISO_8859_1).removeSuffix("\r")
            line.write(byte)
        }
    }
}
