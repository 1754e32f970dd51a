package dev.ringlet.coroutines

import dev.ringlet.io.IoBuffer
import dev.ringlet.testing.Bytes
import dev.ringlet.testing.LeakCheck
import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.delay
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.launch
import org.junit.jupiter.api.Assumptions.assumeTrue
import org.junit.jupiter.api.io.TempDir
import java.net.StandardSocketOptions
import java.nio.channels.WritePendingException
import java.nio.file.Files
import java.nio.file.Path
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertFalse

/** More work than a ring, a pool or a consumer has room for. */
@OnDrivers
class PressureTest : CoroutineTest() {
    @TempDir
    lateinit var folder: Path

    @OnDispatchers
    fun thousandsOfFileReadsShareATinyRingAndFewThreads(kind: Kind) {
        restart { it.ringEntries(8, 16).blockingPool(4, 10_000) }
        on(kind) {
            val file = closeLater(open(Files.write(folder.resolve("data"), Bytes.of(0, 5000))))
            val reads = List(5000) { at -> pending { file.read(buffer(1), at.toLong()).buffer().readByte() } }
            assertContentEquals(Bytes.of(0, 5000), reads.awaitAll().toByteArray())
        }
    }

    @Test
    fun manyFileTransfersAtOnceNeedFewKernelWorkers() {
        val tasks = Path.of("/proc/self/task").toFile()
        assumeTrue(tasks.exists())
        val links = listen().let { listener -> List(300) { link(listener) } }
        on {
            val file = closeLater(openFile(Files.write(folder.resolve("data"), Bytes.of(0, 10_000))))
            val counts = links.map { pending { it.stream.transferFrom(file.reader(0)) } }.awaitAll()
            assertEquals(setOf(10_000L), counts.toSet())
        }
        val names = tasks.listFiles().orEmpty().mapNotNull { runCatching { it.resolve("comm").readText() }.getOrNull() }
        assertContains(0..128, names.count { it.startsWith("iou-wrk") })
        links.forEach { assertEquals(10_000, Bytes.check(0, it.`in`().readNBytes(10_000))) }
    }

    @Test
    fun socketsThatOverflowTheCompletionQueueAreAllRead() {
        restart { it.ringEntries(2, 4) }
        val links = listen().let { listener -> List(1000) { link(listener) } }
        on {
            val reads = links.map { pending { it.stream.read(buffer(8)).buffer().text() } }
            settled()
            links.forEachIndexed { index, link -> link.send("$index") }
            assertEquals(List(1000) { "$it" }, reads.awaitAll())
        }
    }

    @OnDispatchers
    fun receiveWaitsQuietlyForABufferAndThenGoesOn(kind: Kind) {
        restart { it.receiveBuffers(4, 16) }
        val link = link()
        link.out().use { it.write(Bytes.of(0, 1000)) }
        on(kind) {
            val held = List(4) { checkNotNull(link.stream.receive()) }
            var offset = held.fold(0L) { at, buffer -> Bytes.check(at, buffer.readBytes()) }
            val rest = pending {
                link.stream.receiveAsFlow().collect {
                    offset =
                        Bytes.check(offset, it.use(IoBuffer::readBytes))
                }
            }
            settled()
            val turns = loop.snapshot().turns()
            delay(20)
            assertContains(0L..20L, loop.snapshot().turns() - turns)
            assertEquals(64, offset)
            blocking { held.forEach { it.close() } }
            rest.await()
            assertEquals(1000, offset)
        }
    }

    @OnDispatchers
    fun stalledCollectorHoldsUpOnlyItsOwnPeer(kind: Kind) = on(kind) {
        val (flooded, other) = blocking { List(2) { link() } }
        flooded.peer.sendBufferSize = 65_536
        flooded.stream.setOption(StandardSocketOptions.SO_RCVBUF, 65_536)
        val flood = inBackground { flooded.out().use { Bytes.writeAll(it, 4_000_000, 50_000, false) } }
        val resume = CompletableDeferred<Unit>()
        var offset = 0L
        val collector = launch {
            flooded.stream.receiveAsFlow().collect { data ->
                data.use { offset = Bytes.check(offset, it.readBytes()) }
                resume.await()
            }
        }
        repeat(200) {
            other.send("x")
            assertEquals("x", other.stream.receiveAsFlow().first().use { it.text() })
        }
        assertFalse(flood.isDone, "the flood, which is far more than the socket buffers hold, must be held up")
        resume.complete(Unit)
        collector.join()
        assertEquals(4_000_000, offset)
    }

    @OnDispatchers
    fun stalledAcceptCollectorLeavesClientsInTheBacklog(kind: Kind) = on(kind) {
        val listener = blocking { listen() }.apply { setMaxQueuedAccepts(1) }
        val ports = Channel<Int>()
        val collector =
            launch { listener.acceptAsFlow().collect { s -> s.use { ports.send(it.remoteAddress().port) } } }
        val before = LeakCheck.descriptors().size
        val clients = List(30) { dial(listener.localAddress()).localPort }
        settled()
        assertContains(0..30 + 3, LeakCheck.descriptors().size - before)
        assertEquals(clients, List(30) { ports.receive() })
        collector.cancel()
    }

    @Test
    fun hugeWriteGoesThroughATinySendBufferAndASecondWriterIsRefused() {
        val link = narrowLink()
        val size = 64 shl 20
        on {
            val write = pending { link.stream.writeAll(buffer(Bytes.of(0, size))) }
            val second = buffer("x")
            assertFailsWith<WritePendingException> { link.stream.write(second) }
            assertEquals("x", second.text())
            launch { link.stream.awaitShutdownOutput() }
            assertEquals(size.toLong(), blocking { link.checkAll() })
            assertEquals(size, write.await().count())
        }
    }
}
