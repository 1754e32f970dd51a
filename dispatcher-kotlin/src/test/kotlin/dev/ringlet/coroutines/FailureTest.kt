package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.testing.Await
import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.asExecutor
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.delay
import kotlinx.coroutines.joinAll
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import kotlinx.coroutines.withTimeout
import kotlinx.coroutines.yield
import org.junit.jupiter.api.Assumptions.assumeTrue
import org.junit.jupiter.api.io.TempDir
import java.io.IOException
import java.net.BindException
import java.net.ConnectException
import java.nio.channels.ClosedChannelException
import java.nio.channels.NonWritableChannelException
import java.nio.channels.ReadPendingException
import java.nio.file.Files
import java.nio.file.NoSuchFileException
import java.nio.file.Path
import java.nio.file.StandardOpenOption.WRITE
import java.util.concurrent.CountDownLatch
import java.util.concurrent.atomic.AtomicInteger
import java.util.concurrent.locks.LockSupport
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertIs
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.hours

/** Closes and errors under pending calls. */
@OnDrivers
class FailureTest : CoroutineTest() {
    @TempDir
    lateinit var folder: Path

    /** Calls that wait for as long as nothing is closed, and what they wait on. */
    private fun stuckCalls(): List<Pair<AutoCloseable, suspend () -> Any?>> {
        val streams = List(7) { narrowLink().stream }
        val listener = listen()
        val udp = udp()
        val pipe = closeLater(runBlocking(loop.dispatcher) { openPipe() })
        return listOf(
            streams[0] to { streams[0].read(buffer(8)).count() },
            streams[1] to { streams[1].readv(listOf(buffer(8))).count() },
            streams[2] to { streams[2].readExact(buffer(8)) },
            streams[3] to { streams[3].receiveAsFlow().collect { it.close() } },
            streams[4] to { streams[4].writeAll(buffer(ByteArray(4 shl 20))) },
            streams[5] to { streams[6].transferFrom(streams[5]) },
            listener to { listener.accept() },
            udp to { udp.receiveFrom(buffer(8)) },
            pipe to { pipe.source().read(buffer(8)).count() },
        )
    }

    @OnDispatchers
    fun closeFailsWhatIsPendingAndWhatComesLater(kind: Kind) {
        val calls = stuckCalls()
        on(kind) {
            for ((subject, call) in calls) {
                val result = pending { call() }
                settled()
                blocking(subject::close)
                assertFailsWith<ClosedChannelException>("$subject") { result.await() }
                assertFailsWith<ClosedChannelException>("$subject") { call() }
            }
        }
    }

    @OnDispatchers
    fun peerSeesTheEndWhenAStreamClosesUnderARead(kind: Kind) = on(kind) {
        val link = blocking { link() }
        val read = pending { link.stream.read(buffer(8)) }
        settled()
        link.stream.awaitClose()
        assertIs<ClosedChannelException>(read.await().error())
        assertEquals(-1, link.`in`().read())
    }

    @OnDispatchers
    fun closingTheRuntimeCancelsItsOwnCoroutinesAndFailsOthers(kind: Kind) {
        val own = kind != Kind.DEFAULT
        val bound = CompletableDeferred<Unit>()
        val waits = listOf<suspend () -> Any?>(
            { delay(1.hours) },
            { withTimeout(1.hours) { awaitCancellation() } },
            { withContext(NonCancellable) { delay(1.hours) } },
            { withContext(runtime.dispatcher.limitedParallelism(1)) { delay(1.hours) } },
            { callBlocking { CountDownLatch(1).hold() } },
            { serveTcp(ANY_PORT, onBound = { bound.complete(Unit) }) {} },
        )
        val calls = stuckCalls().map { it.second } + if (own) waits else emptyList()
        lateinit var results: List<Deferred<Any?>>
        on(kind) {
            results = calls.map { pending { it() } }
            if (own) bound.await()
            settled()
        }
        runtime.close()
        for ((index, result) in results.withIndex()) {
            val failure = runBlocking { runCatching { result.await() } }.exceptionOrNull()
            assertTrue(if (own) failure is CancellationException else failure is IOException, "$index: $failure")
        }
    }

    @Test
    fun openingOnAClosedRuntimeIsACancellation() {
        val dispatchers = listOf(loop.dispatcher, runtime.dispatcher)
        runtime.close()
        runBlocking {
            assertFailsWith<CancellationException> { pending(dispatchers[0]) { listenTcp(ANY_PORT) }.await() }
            for (dispatcher in dispatchers) {
                val unwinding = pending(dispatcher) {
                    runCatching { yield() }
                    listenTcp(ANY_PORT)
                }
                assertFailsWith<CancellationException> { unwinding.await() }
            }
        }
    }

    @Test
    fun pinnedCoroutinesRunOneAtATimeThroughTheClose() {
        val dispatcher = loop.dispatcher.asExecutor()
        val running = AtomicInteger()
        val overlaps = AtomicInteger()
        val ended = CountDownLatch(2)
        fun again(leftAfterTheLoop: Int): Unit = dispatcher.execute {
            if (running.incrementAndGet() > 1) overlaps.incrementAndGet()
            val left = if (EventLoop.current() == null) leftAfterTheLoop - 1 else leftAfterTheLoop
            if (left == 0) ended.countDown() else again(left)
            LockSupport.parkNanos(5_000_000)
            running.decrementAndGet()
        }
        repeat(2) { again(2) }
        runtime.close()
        ended.hold()
        assertEquals(0, overlaps.get())
    }

    @OnDispatchers
    fun resetFailsThatConnectionAlone(kind: Kind) = on(kind) {
        val listener = blocking { listen() }
        val (reading, writing, healthy) = blocking { List(3) { narrowLink() } }
        val failing = listOf(
            pending { reading.stream.read(buffer(8)).count() },
            pending { writing.stream.writeAll(buffer(ByteArray(4 shl 20))) },
        )
        settled()
        listOf(reading, writing).forEach { it.reset() }
        for (call in failing) assertFailsWith<IOException> { call.await() }
        dial(listener.localAddress()).apply { setSoLinger(true, 0) }.close()
        listener.accept().use { assertFailsWith<IOException> { it.readExact(buffer(1)) } }
        healthy.send("ok")
        assertEquals("ok", healthy.stream.readExact(buffer(2)).buffer().text())
    }

    @OnDispatchers
    fun churnedConnectionsSeeOnlyTheirOwnToken(kind: Kind) = on(kind) {
        val listener = blocking { listen() }
        val server = launch {
            listener.acceptAsFlow().collect { stream ->
                launch { stream.use { it.writeAll(it.readExact(buffer(4)).buffer()).run { it.read(buffer()) } } }
            }
        }
        List(8) { client ->
            launch {
                for (token in client * 20..<client * 20 + 20) {
                    val stream = connect(listener.localAddress())
                    val buffer = buffer(4).writeInt(token)
                    assertEquals(token, stream.readExact(stream.writeAll(buffer).buffer()).buffer().readInt())
                    val read = pending { stream.read(buffer) }
                    blocking(stream::close)
                    assertIs<ClosedChannelException>(read.await().error())
                }
            }
        }.joinAll()
        server.cancel()
    }

    @Test
    fun fileErrorsAreTheJdksAndNameThePath() = on {
        val missing = folder.resolve("missing")
        Await.assertMentions(assertFailsWith<NoSuchFileException> { openFile(missing) }, missing)
        Await.assertMentions(assertFailsWith<NoSuchFileException> { stat(missing) }, missing)
        val buffer = buffer("unwritten")
        val readOnly = closeLater(openFile(Files.createFile(missing)))
        assertFailsWith<NonWritableChannelException> { readOnly.write(buffer, 0) }
        val device = Path.of("/dev/full")
        assumeTrue(Files.exists(device))
        val full = closeLater(openFile(device, WRITE))
        Await.assertMentions(checkNotNull(full.write(buffer, 0).error()), device)
        Await.assertMentions(assertFailsWith<IOException> { full.writer(0).writeAll(buffer) }, device)
        assertEquals("unwritten", buffer.text())
    }

    @Test
    fun badCallsAreRefusedAndLeaveTheStreamUsable() = on {
        val link = blocking { link() }
        val address = listenTcp(ANY_PORT).run {
            assertFailsWith<BindException> { listenTcp(localAddress()) }
            localAddress().also { awaitClose() }
        }
        Await.assertMentions(assertFailsWith<ConnectException> { connectTcp(address) }, address.port)
        assertFailsWith<IllegalStateException> { link.stream.read(buffer(1).apply { close() }) }
        val buffer = buffer("x")
        assertFailsWith<IllegalArgumentException> { link.stream.read(buffer) }
        val first = pending { link.stream.read(buffer(1)).buffer().text() }
        assertFailsWith<ReadPendingException> { link.stream.read(buffer.clear()) }
        link.send("ab")
        assertEquals("ab", first.await() + link.stream.read(buffer).buffer().text())
    }
}
