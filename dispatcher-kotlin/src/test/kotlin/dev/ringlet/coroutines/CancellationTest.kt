package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.net.TcpStream
import dev.ringlet.testing.Await
import dev.ringlet.testing.Bytes
import dev.ringlet.testing.LeakCheck
import dev.ringlet.testing.OnDrivers
import io.kotest.common.ExperimentalKotest
import io.kotest.property.Arb
import io.kotest.property.PropTestConfig
import io.kotest.property.arbitrary.bind
import io.kotest.property.arbitrary.enum
import io.kotest.property.arbitrary.int
import io.kotest.property.arbitrary.list
import io.kotest.property.checkAll
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withTimeoutOrNull
import org.junit.jupiter.api.io.TempDir
import java.io.EOFException
import java.net.Socket
import java.nio.file.Files
import java.nio.file.Path
import java.nio.file.StandardOpenOption.READ
import java.util.concurrent.locks.LockSupport
import kotlin.random.Random
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertNull

/** Cancels and timeouts that race with results. */
@OnDrivers
class CancellationTest : CoroutineTest() {
    @TempDir
    lateinit var folder: Path

    enum class Call { READ, READV, READ_EXACT, RECEIVE }

    enum class Cancel { TIMEOUT, TIMEOUT_ON_A_LATE_LOOP, AT_ONCE, AFTER_A_TURN, OTHER_THREAD }

    @Test
    fun callsThatNeverWaitLeaveRunBlockingTheTimeForItsTimeout() {
        val pipe = closeLater(runBlocking(loop.dispatcher) { openPipe() })
        val buffer = buffer("x")
        val outcome = runBlocking {
            withTimeoutOrNull(10) {
                while (true) {
                    pipe.sink().writeAll(buffer)
                    pipe.source().readExact(buffer, 1)
                }
            }
        }
        assertNull(outcome)
    }

    /** Runs [block] under a cancel that may or may not be in time. */
    private suspend fun attempt(cancel: Cancel, block: suspend () -> Unit): Unit = coroutineScope {
        if (cancel == Cancel.TIMEOUT_ON_A_LATE_LOOP) loop.execute { LockSupport.parkNanos(1_500_000) }
        if (cancel <= Cancel.TIMEOUT_ON_A_LATE_LOOP) {
            withTimeoutOrNull(1) { block() }
            return@coroutineScope
        }
        val job = launch(start = CoroutineStart.UNDISPATCHED) { block() }
        if (cancel == Cancel.AFTER_A_TURN) tripThrough(loop)
        if (cancel == Cancel.OTHER_THREAD) blocking(job::cancel) else job.cancel()
    }

    private val cancels = generateSequence(Random(1)) { it }.map { Cancel.entries.random(it) }.iterator()

    // Those that cost no timer tick, for the tests with many rounds.
    private fun quickCancel(round: Int) = Cancel.entries[2 + round % 3]

    @OnDispatchers
    @OptIn(ExperimentalKotest::class)
    fun countedStreamSurvivesAnyScheduleOfCancels(kind: Kind) = on(kind) {
        val steps = Arb.bind(Arb.enum<Call>(), Arb.enum<Cancel>(), Arb.int(1..3000), ::Triple)
        checkAll(PropTestConfig(seed = 4, iterations = 5), Arb.list(steps, 1..12)) { schedule ->
            val link = blocking { link() }
            inBackground { link.out().use { Bytes.writeAll(it, 20_000, 1000, true) } }
            var offset = 0L
            var ended = false
            suspend fun step(call: Call, size: Int, under: suspend (suspend () -> Unit) -> Unit) {
                val buffers = MutableList(2) { buffer(size) }
                under {
                    ended = when (call) {
                        Call.READ -> link.stream.read(buffers[0]).count() < 0

                        Call.READV -> link.stream.readv(buffers).count() < 0

                        Call.RECEIVE -> link.stream.receive()?.also(buffers::add) == null

                        Call.READ_EXACT -> try {
                            link.stream.readExact(buffers[0]).isEof
                        } catch (_: EOFException) {
                            true
                        }
                    }
                }
                for (buffer in buffers) offset = buffer.use { Bytes.check(offset, it.readBytes()) }
            }
            while (!ended) {
                for ((call, cancel, size) in schedule) step(call, size) { attempt(cancel, it) }
                step(Call.READ, 500) { it() }
            }
            assertEquals(20_000, offset)
        }
    }

    @OnDispatchers
    fun cancelledWritesCarryOnWithNoGapOrRepeat(kind: Kind) = on(kind) {
        val link = blocking { narrowLink() }
        val checked = inBackground { link.checkAll() }
        val parts = List(40) { buffer(Bytes.of(it * 50_000L, 50_000)) }
        for ((first, second) in parts.chunked(2)) {
            while (first.readableBytes() > 0) attempt(cancels.next()) { link.stream.writeAll(first) }
            while (second.readableBytes() > 0) attempt(cancels.next()) { link.stream.writev(listOf(first, second)) }
        }
        link.stream.awaitShutdownOutput()
        assertEquals(2_000_000, blocking { Await.get(checked) })
    }

    @OnDispatchers
    fun cancelledFileReadsAndTransfersCarryOn(kind: Kind) = on(kind) {
        val link = blocking { narrowLink() }
        val checked = inBackground { link.checkAll() }
        val reader = closeLater(open(Files.write(folder.resolve("data"), Bytes.of(0, 1_000_000)))).reader(0)
        val buffer = buffer(5000)
        while (reader.position() < 1_000_000) {
            attempt(cancels.next()) { reader.read(buffer).count() }
            link.stream.writeAll(buffer)
            attempt(cancels.next()) { link.stream.transferFrom(reader, 20_000) }
        }
        link.stream.awaitShutdownOutput()
        assertEquals(1_000_000, blocking { Await.get(checked) })
    }

    @OnDispatchers
    fun cancelledDatagramCallsLoseAndRepeatNothing(kind: Kind) {
        val (sender, receiver) = List(2) { udp() }
        val outgoing = buffer(4)
        val incoming = buffer(4)
        on(kind) {
            repeat(60) { number ->
                outgoing.writeInt(number)
                val sending = launch {
                    var round = number
                    while (outgoing.readableBytes() > 0) {
                        attempt(quickCancel(round++)) { sender.sendTo(outgoing, receiver.localAddress()) }
                    }
                }
                while (incoming.readableBytes() == 0) attempt(cancels.next()) { receiver.receiveFrom(incoming) }
                assertEquals(number, incoming.readInt())
                sending.join()
            }
        }
    }

    @OnDispatchers
    fun everyClientIsServedThoughAcceptsAreCancelled(kind: Kind) {
        val listener = listen()
        val clients = inBackground {
            (1..600).count { Socket().use { it.connect(listener.localAddress()).run { it.inputStream.read() } } == 7 }
        }
        val reply = buffer(1)
        on(kind) {
            var served = 0
            var round = 0
            while (served < 600) {
                var stream: TcpStream? = null
                attempt(quickCancel(round++)) { stream = listener.accept() }
                stream?.use { it.writeAll(reply.writeByte(7)).also { served++ } }
            }
        }
        assertEquals(600, Await.get(clients))
    }

    @OnDispatchers
    fun cancelledConnectsAndOpensLeaveNothingOpen(kind: Kind) = losingNoDescriptor {
        val listener = listen()
        val path = Files.createFile(folder.resolve("empty"))
        on(kind) {
            val server = launch { listener.acceptAsFlow().collect { it.close() } }
            repeat(120) { round ->
                attempt(quickCancel(round)) { connect(listener.localAddress()).close() }
                attempt(quickCancel(round)) { open(path).awaitClose() }
            }
            server.cancel()
        }
        listener.close()
    }

    @OnDispatchers
    fun everyReceiveBufferComesBackFromRacingCancels(kind: Kind) {
        restart { it.receiveBuffers(8, 16) }
        val link = link()
        on(kind) {
            var offset = 0L
            repeat(1200) { round ->
                link.out().write(Bytes.at(round.toLong()).toInt())
                attempt(quickCancel(round)) {
                    link.stream.receive()?.use { offset = Bytes.check(offset, it.readBytes()) }
                }
            }
            link.out().write(Bytes.of(1200, 8 * 16))
            repeat(8) { offset = Bytes.check(offset, closeLater(checkNotNull(link.stream.receive())).readBytes()) }
        }
    }

    @Test
    fun timeoutThatExpiresAsAResultArrivesLosesNothing() = losingNoDescriptor {
        val listener = listen()
        val link = link()
        val path = Files.createFile(folder.resolve("empty"))
        for (view in listOf(
            otherLoop.dispatcher,
            loop.dispatcher,
            runtime.dispatcher.limitedParallelism(1),
            runtime.balancedDispatcher,
        )) {
            runBlocking(view) {
                val home = checkNotNull(EventLoop.current())

                // The caller's loop is held for longer than the timeout, while the operation can complete.
                suspend fun <T> justInTime(event: () -> Unit = {}, call: suspend () -> T): T? {
                    home.execute { event().also { LockSupport.parkNanos(2_000_000) } }
                    return withTimeoutOrNull(1) { call() }
                }
                repeat(8) { round ->
                    val accepted = justInTime({ dial(listener.localAddress()).close() }) { listener.accept() }
                    (accepted ?: listener.accept()).close()
                    val received = justInTime({ link.send("$round") }) { link.stream.receive() }
                    assertEquals("$round", (received ?: link.stream.receive())?.use { it.text() })
                    justInTime { openFile(path) }?.awaitClose()
                    listenTcp(ANY_PORT).use { justInTime { connectTcp(it.localAddress()) }?.close() }
                }
            }
        }
        listOf(listener, link.stream, link.peer).forEach { it.close() }
    }

    // Closing the runtime would close a lost descriptor too, and so hide it from the leak check.
    private fun losingNoDescriptor(block: () -> Unit) {
        val before = LeakCheck.descriptors()
        block()
        Await.that("every descriptor is closed") { before.containsAll(LeakCheck.descriptors()) }
        assertEquals(emptyList(), logs.matching("dropped without close").map { it.message })
    }

    @OnDispatchers
    fun peerGetsExactlyThePrefixThatACancelledWriteReported(kind: Kind) = on(kind) {
        val link = blocking { narrowLink() }
        val buffer = buffer(Bytes.of(0, 4 shl 20))
        val write = pending { link.stream.writeAll(buffer) }
        eventually("the write has begun") { link.`in`().available() > 0 }
        write.cancelAndJoin()
        val sent = (4L shl 20) - buffer.readableBytes()
        buffer.close()
        repeat(2) { buffer(ByteArray(4 shl 20)) }
        link.stream.awaitShutdownOutput()
        assertContains(1..<(4L shl 20), sent)
        assertEquals(sent, blocking { link.checkAll() })
    }
}
