package dev.ringlet.examples.log

import dev.ringlet.coroutines.runRing
import dev.ringlet.examples.support.Child
import dev.ringlet.examples.support.ExampleTest
import dev.ringlet.testing.Await
import dev.ringlet.testing.RingTest
import org.junit.jupiter.api.condition.EnabledOnOs
import org.junit.jupiter.api.condition.OS
import org.junit.jupiter.api.io.TempDir
import java.io.IOException
import java.nio.file.Path
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.atomic.AtomicInteger
import kotlin.io.path.createSymbolicLinkPointingTo
import kotlin.io.path.deleteExisting
import kotlin.io.path.listDirectoryEntries
import kotlin.io.path.readBytes
import kotlin.io.path.writeBytes
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFalse
import kotlin.test.assertNull
import kotlin.test.assertTrue

class LogServerTest : ExampleTest() {
    @TempDir
    lateinit var temporary: Path

    private val folder: Path get() = temporary.resolve("new/log")

    private fun startLog(segmentKib: Int = 1) = serve(LogServer::class.java, "$folder", "--segment=$segmentKib")

    private fun segments(): List<Path> = folder.listDirectoryEntries("*.log").sorted()

    private inner class Peer(server: Child) {
        private val socket = dial(server.address())
        private val input = socket.getInputStream().bufferedReader(Charsets.ISO_8859_1)

        fun send(text: String): Peer = apply { socket.getOutputStream().write(text.toByteArray(Charsets.ISO_8859_1)) }

        /** Returns null at the end of the stream, even inside a line. */
        fun line(): String? = buildString {
            while (true) {
                when (val code = input.read()) {
                    -1 -> return null
                    '\n'.code -> break
                    else -> append(code.toChar())
                }
            }
        }

        fun append(message: String): String? = send("APPEND $message\n").line()

        fun rest(): List<String> {
            socket.shutdownOutput()
            return generateSequence(::line).toList()
        }
    }

    @Test
    fun `every acknowledged message is at its offset after each SIGKILL`() {
        val acknowledged = ConcurrentHashMap<Int, String>()
        val consumed = ArrayList<String>()
        var server = startLog(segmentKib = 16)
        repeat(3) { round ->
            val consumer = Peer(server).send("READ ${consumed.size}\n")
            val segmentsBefore = segments().size
            val tailing = RingTest.inBackground { untilBroken { while (true) consumed += consumer.line() ?: break } }
            val counts = List(4) { AtomicInteger() }
            val producers = counts.mapIndexed { id, count ->
                val peer = Peer(server)
                val message = { index: Int -> "$round/$id/$index " + "x".repeat(index * 37 % 500) }
                RingTest.inBackground { untilBroken { repeat(Int.MAX_VALUE) { peer.send("APPEND ${message(it)}\n") } } }
                RingTest.inBackground {
                    untilBroken {
                        while (true) {
                            val offset = (peer.line() ?: break).removePrefix("OK ").toInt()
                            assertNull(acknowledged.put(offset, message(count.getAndIncrement())), "offset $offset")
                        }
                    }
                }
            }
            Await.that("segments roll") { counts.all { it.get() > 300 } && segments().size > segmentsBefore + 3 }
            server.close()
            (producers + tailing).forEach { Await.get(it) }

            server = startLog(segmentKib = 16)
            val stored = Peer(server).send("READ 0\n").rest()
            for ((offset, message) in acknowledged) assertEquals("$offset $message", stored.getOrNull(offset))
            consumed.forEachIndexed { offset, line -> assertEquals(line, stored.getOrNull(offset)) }
            // Unanswered messages may be there too, but each producer's are in order and without a gap.
            val next = HashMap<String, Int>()
            stored.forEachIndexed { offset, line ->
                val (number, name) = line.split(' ')
                val producer = name.substringBeforeLast('/')
                assertEquals("$offset $producer/${next.merge(producer, 1, Int::plus)!! - 1}", "$number $name")
            }
        }
    }

    @Test
    fun `SIGTERM under load answers exactly the messages that were stored`() {
        val server = startLog(segmentKib = 1024)
        val producer = Peer(server).send("APPEND x\n".repeat(5000))
        assertEquals("OK 0", producer.line())
        server.terminate()
        val lastAnswer = generateSequence(producer::line).lastOrNull() ?: "OK 0"
        server.awaitCleanStop()
        assertEquals(lastAnswer, "OK ${runRing { Folder.lock(folder).use { recover(it).end } } - 1}")
    }

    private fun untilBroken(action: () -> Unit) = try {
        action()
    } catch (_: IOException) {
        // The server has gone.
    }

    @Test
    fun `a torn tail is cut, and other damage is refused`() {
        val server = startLog()
        val producer = Peer(server)
        listOf("a".repeat(1024), "b", "torn").forEachIndexed { offset, message ->
            assertEquals("OK $offset", producer.append(message))
        }
        server.close()
        val (first, last) = segments()
        last.writeBytes(last.readBytes().let { it.copyOf(it.size - 3) })

        val restarted = startLog()
        assertEquals(listOf("OK 2", "1 b", "2 new"), Peer(restarted).send("APPEND new\nREAD 1\n").rest())
        assertContains(restarted.output(), "Cut a torn tail of 20 bytes")

        first.writeBytes(ByteArray(100))
        assertEquals(listOf("ERR the log is damaged"), Peer(restarted).send("READ 0\n").rest())
        restarted.close()
        startLog().awaitError(1, "$first is damaged", "at byte 0")
    }

    @Test
    fun `consumers tail past a stalled one, and SIGTERM waits for no idle client`() {
        val server = startLog(segmentKib = 1024)
        val stalled = Peer(server).send("READ 0\n")
        val producer = Peer(server)
        val tail = Peer(server).send("READ 0\n")
        for ((offset, message) in listOf("one", "", "\u0000\u00ff\r").withIndex()) {
            assertEquals("OK $offset", producer.append(message))
            assertEquals("$offset $message", tail.line())
        }
        // This is more than the stalled consumer's socket can hold.
        val largest = "x".repeat(MAX_MESSAGE_BYTES)
        val sending = RingTest.inBackground { repeat(200) { producer.send("APPEND $largest\n") } }
        for (offset in 3..202) {
            assertEquals("OK $offset", producer.line())
            assertTrue("$offset $largest" == tail.line())
        }
        Await.get(sending)
        val silent = Peer(server).send("APPEND whole\nAPPEND half")
        assertEquals("OK 203", silent.line())
        assertEquals("203 whole", tail.line())

        val start = System.nanoTime()
        server.terminate()
        server.awaitCleanStop()
        assertTrue(System.nanoTime() - start < 5_000_000_000, "it waited out its grace of five seconds")
        for (peer in listOf(producer, tail, silent)) assertNull(peer.line())
        assertEquals("0 one", stalled.line())
    }

    @Test
    fun `bad requests and a second process are refused`() {
        val server = startLog()
        assertEquals(listOf("OK 0", "OK 1", "OK 2"), Peer(server).send("APPEND a\nAPPEND b\nAPPEND c\n").rest())
        val refusals = mapOf(
            "GET / HTTP/1.1\r\nAPPEND no\n" to "expected 'APPEND message' or 'READ offset'",
            "READ x\n" to "expected 'APPEND message' or 'READ offset'",
            "READ -1\n" to "the offset must be from 0 to 3",
            "READ 4\n" to "the offset must be from 0 to 3",
            "APPEND half" to "the last line has no LF",
            "APPEND ${"x".repeat(MAX_MESSAGE_BYTES + 1)}\n" to "a message may have at most $MAX_MESSAGE_BYTES bytes",
        )
        for ((request, reason) in refusals) assertEquals(listOf("ERR $reason"), Peer(server).send(request).rest())
        startLog().awaitError(1, "$folder is in use by another process")
        assertEquals(listOf("1 b", "2 c"), Peer(server).send("READ 1\r\n").rest())
        assertEquals(emptyList(), Peer(server).send("READ 3\n").rest())
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    fun `a failed sync is neither acknowledged nor consumed, and ends the process`() {
        val server = startLog()
        val producer = Peer(server)
        // Linux lets a program write to this device, and fails its sync.
        val link = folder.resolve("00000000000000000001.log").createSymbolicLinkPointingTo(Path.of("/dev/null"))
        closeLater(AutoCloseable(link::deleteExisting))
        assertEquals("OK 0", producer.append("x".repeat(1024)))
        val consumer = Peer(server).send("READ 0\n")
        assertTrue(consumer.line()!!.startsWith("0 x"))
        assertNull(producer.append("lost"))
        assertNull(consumer.line())
        server.awaitExit(1)
        assertContains(server.output(), Regex("log: stopped, since offset 1 could not be made durable: .*sync"))
        assertFalse("Exception" in server.output(), server.output())
    }
}
