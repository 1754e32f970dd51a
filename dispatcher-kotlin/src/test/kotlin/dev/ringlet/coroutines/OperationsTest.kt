package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.testing.Bytes
import dev.ringlet.testing.OnDrivers
import org.junit.jupiter.api.io.TempDir
import java.lang.foreign.Arena
import java.net.UnixDomainSocketAddress
import java.nio.file.Files
import java.nio.file.Path
import java.nio.file.StandardOpenOption.CREATE
import java.nio.file.StandardOpenOption.READ
import java.nio.file.StandardOpenOption.WRITE
import kotlin.test.Test
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse
import kotlin.test.assertNull
import kotlin.test.assertSame
import kotlin.test.assertTrue

/** The suspend functions when all goes well. */
@OnDrivers
class OperationsTest : CoroutineTest() {
    @TempDir
    lateinit var folder: Path

    private fun unixAddress(name: String) = UnixDomainSocketAddress.of(folder.resolve(name))

    @Test
    fun tcpStreamsReadWriteAndHalfClose() = on(Kind.STICKY) {
        val listener = closeLater(listenTcp(ANY_PORT))
        val client = closeLater(connectTcp(listener.localAddress().address.hostAddress, listener.localAddress().port))
        val server = closeLater(listener.accept())
        assertSame(EventLoop.current(), client.loop())
        assertEquals(2, client.write(buffer("ab")).count())
        val (count, filled) = server.read(buffer(8))
        assertEquals(2 to "ab", count to filled.text())
        assertEquals(4, client.writev(listOf(buffer("c"), buffer("def"))).count())
        assertEquals(listOf("cd", "ef"), server.readv(listOf(buffer(2), buffer(2))).buffer().map { it.text() })
        client.writeAll(buffer("ghi"))
        client.awaitShutdownOutput()
        assertEquals("gh", server.readExact(buffer(8), 2).buffer().text())
        assertEquals("i", server.receive()?.use { it.text() })
        assertNull(server.receive())
        assertTrue(server.read(buffer(1)).isEof)
    }

    @Test
    fun streamMovesWithItsPendingReadAndTheCallerStays() = on {
        val link = blocking { link() }
        val read = pending { link.stream.read(buffer(8)).buffer().text() to EventLoop.current() }
        link.stream.moveTo(otherLoop)
        assertEquals(otherLoop to loop, link.stream.loop() to EventLoop.current())
        link.send("hi")
        assertEquals("hi" to loop, read.await())
    }

    @Test
    fun unixStreamIsTransferredToATcpStream() = on {
        val link = blocking { link() }
        val listener = closeLater(listenUnix(unixAddress("stream")))
        connectUnix(unixAddress("stream")).use { it.writeAll(buffer("hello")) }
        listener.accept().use { source ->
            assertEquals(2, link.stream.transferFrom(source, 2))
            assertEquals(3, link.stream.transferFrom(source))
        }
        assertContentEquals(Bytes.ascii("hello"), link.`in`().readNBytes(5))
    }

    @Test
    fun udpDatagramsGoBothWays() = on {
        val server = closeLater(bindUdp(ANY_PORT))
        val client = closeLater(connectUdp(server.localAddress()))
        client.send(buffer("ping"))
        val request = server.receiveFrom(buffer(8))
        server.sendTo(request.buffer(), request.sender())
        assertEquals("ping", client.receiveFrom(buffer(8)).buffer().text())
    }

    @Test
    fun manyUdpDatagramsGoInOneCall() = on {
        val server = closeLater(bindUdp(ANY_PORT))
        val client = closeLater(connectUdp(server.localAddress()))
        assertEquals(2, client.sendMany(listOf(buffer("a"), buffer("b"))))
        assertEquals(2, client.sendSegments(buffer("cde"), 2))
        var answered = 0
        while (answered < 4) {
            val requests = server.receiveMany(List(4) { buffer(8) })
            answered += server.sendEachTo(requests.map { it.buffer() }, requests.map { it.sender() })
        }
        server.sendManyTo(listOf(buffer("f")), client.localAddress())
        server.sendSegmentsTo(buffer("gh"), 1, client.localAddress())
        val answers = List(7) { client.receiveFrom(buffer(8)).buffer().text() }
        assertEquals(listOf("a", "b", "cd", "e", "f", "g", "h"), answers)
    }

    @Test
    fun unixDatagramsArriveWhereTheDriverHasThem() = on {
        val address = unixAddress("datagram")
        if (onNio()) {
            assertFailsWith<UnsupportedOperationException> { bindUnixDatagram(address) }
            return@on
        }
        val server = closeLater(bindUnixDatagram(address))
        closeLater(connectUnixDatagram(address)).send(buffer("ping"))
        assertEquals("ping", server.receiveFrom(buffer(8)).buffer().text())
    }

    @Test
    fun filesAreWrittenReadRenamedAndDeleted() = on {
        val path = folder.resolve("made").also { createDirectory(it) }.resolve("file")
        val file = openFile(path, CREATE, READ, WRITE)
        assertEquals(3, file.write(buffer("abc"), 0).count())
        assertEquals(4, file.writev(listOf(buffer("de"), buffer("fg")), 3).count())
        file.syncData()
        file.truncate(6)
        file.sync()
        assertEquals(6, file.size())
        assertEquals("ef", file.read(buffer(8), 4).buffer().text())
        assertEquals(listOf("b", "cd"), file.readv(listOf(buffer(1), buffer(2)), 1).buffer().map { it.text() })
        if (onNio()) {
            assertFailsWith<UnsupportedOperationException> {
                file.allocate(0, 4096)
            }
        } else {
            file.allocate(0, 4096)
        }
        file.awaitClose()
        val renamed = folder.resolve("renamed")
        rename(path, renamed)
        assertEquals(Files.size(renamed), stat(renamed).size())
        replace(renamed, "new".toByteArray())
        assertEquals("new", readAllBytes(renamed).decodeToString())
        delete(renamed)
        assertFalse(Files.exists(renamed) || Files.exists(path))
    }

    @Test
    fun pipeCarriesBytesAndItsEnd() = on {
        val pipe = closeLater(openPipe())
        pipe.sink().writeAll(buffer("hi"))
        pipe.sink().awaitClose()
        assertEquals("hi", pipe.source().read(buffer(8)).buffer().text())
        assertTrue(pipe.source().read(buffer(8)).isEof)
    }

    @Test
    fun futexWaiterIsWoken() = on {
        val word = Arena.ofAuto().allocate(4, 4)
        if (!has("futex")) {
            assertFailsWith<UnsupportedOperationException> { futexWait(word, 0) }
            assertFailsWith<UnsupportedOperationException> { futexWake(word, 1) }
            return@on
        }
        assertFalse(futexWait(word, 1))
        val waiter = pending { futexWait(word, 0) }
        settled()
        assertEquals(1, futexWake(word, 1))
        assertTrue(waiter.await())
    }
}
