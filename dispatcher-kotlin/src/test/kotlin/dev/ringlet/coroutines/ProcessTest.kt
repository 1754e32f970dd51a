package dev.ringlet.coroutines

import dev.ringlet.DriverKind
import dev.ringlet.RingRuntime
import dev.ringlet.io.BufResult
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.io.RentReader
import dev.ringlet.loop.Loop
import dev.ringlet.net.TcpServer
import dev.ringlet.net.TcpStream
import dev.ringlet.testing.Await
import dev.ringlet.testing.Bytes
import dev.ringlet.testing.ChildJvm
import dev.ringlet.testing.Setup
import kotlinx.coroutines.CoroutineName
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.ExperimentalCoroutinesApi
import kotlinx.coroutines.FlowPreview
import kotlinx.coroutines.Job
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.debug.DebugProbes
import kotlinx.coroutines.delay
import kotlinx.coroutines.flow.debounce
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.selects.onTimeout
import kotlinx.coroutines.selects.select
import kotlinx.coroutines.withTimeoutOrNull
import org.junit.jupiter.api.Assumptions.assumeFalse
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.MethodSource
import java.io.EOFException
import java.lang.management.ManagementFactory
import java.net.InetSocketAddress
import java.nio.file.Path
import java.time.Duration
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CountDownLatch
import java.util.concurrent.Semaphore
import kotlin.concurrent.thread
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.time.Duration.Companion.hours

/** What shows only in a JVM of its own. */
class ProcessTest {
    @Test
    fun sharedRuntimeIsLazyUsesItsOwnTimersAndLetsTheJvmExit() {
        assertContains(ChildJvm().run(SharedRuntime::class.java), "main returns")
    }

    @Test
    fun ringIoStartsNoLoopHasTheThreadsOfDispatchersIoAndLetsTheJvmExit() {
        val printed = ChildJvm().with("-Dkotlinx.coroutines.io.parallelism=3").run(RingIoAlone::class.java)
        assertContains(printed, "0 loops, 3 running, 2 waiting")
    }

    @Test
    fun debugProbesSeeSuspendedCoroutinesOnEveryDispatcher() {
        val agent = Path.of(Job::class.java.protectionDomain.codeSource.location.toURI())
        val printed = ChildJvm().with("-javaagent:$agent").run(Probed::class.java)
        for (kind in Kind.entries) {
            assertContains(printed, "$kind SUSPENDED in sleep")
            assertContains(printed, "$kind SUSPENDED in receive")
        }
    }

    @Test
    fun failureShowsTheCallersFramesInDebugMode() {
        assertContains(ChildJvm().with("-Dkotlinx.coroutines.debug=on").run(Debugged::class.java), "readHeader")
    }

    @ParameterizedTest
    @MethodSource("dev.ringlet.testing.Setup#drivers")
    fun standardStreamsAndSignalsWork(setup: Setup) {
        assumeFalse(System.getProperty("os.name").startsWith("Windows"))
        val printed = ChildJvm().on(setup).feeding(Bytes.ascii("fed")).run(Standard::class.java)
        assertContains(printed, "out:fed err:signalled")
    }

    @Test
    fun suspendingToReadAllocatesNothing() {
        assertContains(ChildJvm().run(Allocation::class.java), "bytes per read: 0;")
    }
}

private val loopback = InetSocketAddress("127.0.0.1", 0)

private fun threadsNamed(prefix: String) = Thread.getAllStackTraces().keys.count { it.name.startsWith(prefix) }

object RingIoAlone {
    @JvmStatic
    fun main(arguments: Array<String>) {
        val started = Semaphore(0)
        repeat(5) { CoroutineScope(Dispatchers.RingIO).launch { started.release().also { CountDownLatch(1).await() } } }
        started.acquire(3)
        val loops = threadsNamed("ringlet-0-loop")
        runBlocking(Dispatchers.RingIO.limitedParallelism(1)) { RingRuntime.shared().shutdown(java.time.Duration.ZERO) }
        Await.that("that call has ended") { RingRuntime.shared().blockingPoolSnapshot().completed() == 1L }
        RingRuntime.shared().blockingPoolSnapshot().run {
            println("$loops loops, ${running()} running, ${waiting()} waiting")
        }
    }
}

@OptIn(ExperimentalCoroutinesApi::class, FlowPreview::class)
object SharedRuntime {
    private const val TIMER_THREAD = "kotlinx.coroutines.DefaultExecutor"

    @JvmStatic
    fun main(arguments: Array<String>) {
        val limited = Dispatchers.Ring.limitedParallelism(1)
        val scope = CoroutineScope(Dispatchers.Ring)
        assertEquals("Dispatchers.Ring", "${Dispatchers.Ring}")
        assertEquals(0, threadsNamed("ringlet"))

        val bound = CompletableFuture<TcpServer>()
        thread(isDaemon = true) { server(bound) }
        val address = Await.get(bound).localAddress()
        runBlocking(Dispatchers.Default) {
            IoBuffer.allocate(2).use { buffer -> connectTcp(address).use { it.readExact(buffer) }.buffer().text() }
                .also { assertEquals("hi", it) }
        }

        val shared = RingRuntime.shared()
        assertEquals(Dispatchers.Ring, shared.dispatcher)
        for (dispatcher in listOf(Dispatchers.Ring, limited, shared.next().dispatcher)) {
            runBlocking(dispatcher) {
                useTimers()
            }
        }
        assertEquals(0, threadsNamed(TIMER_THREAD))
        runBlocking(Dispatchers.Default) { useTimers() }
        assertEquals(1, threadsNamed(TIMER_THREAD))

        scope.launch { delay(1.hours) }
        println("main returns")
    }

    private fun server(bound: CompletableFuture<TcpServer>) = runRing {
        serveTcp(loopback, onBound = bound::complete) { stream -> IoBuffer.copyOf("hi").use { stream.writeAll(it) } }
    }

    private suspend fun useTimers() {
        delay(1)
        withTimeoutOrNull(1) { awaitCancellation() }
        select { onTimeout(1) {} }
        flow { repeat(2) { emit(delay(2)) } }.debounce(1).collect {}
    }
}

@OptIn(ExperimentalCoroutinesApi::class)
object Probed {
    @JvmStatic
    fun main(arguments: Array<String>): Unit = runBlocking {
        DebugProbes.install()
        for (kind in Kind.entries) {
            val dispatcher = kind.of(RingRuntime.shared())
            for (wait in listOf(::sleep, ::receive)) {
                val job = launch(dispatcher + CoroutineName("$kind")) { wait() }
                fun seen() = DebugProbes.dumpCoroutinesInfo().firstOrNull { info ->
                    info.job === job && "${info.state}" == "SUSPENDED" &&
                        info.lastObservedStackTrace().any { it.methodName == wait.name }
                }
                var info = seen()
                while (info == null) info = delay(1).let { seen() }
                println("${info.context[CoroutineName]?.name} ${info.state} in ${wait.name}")
                job.cancelAndJoin()
            }
        }
    }

    private suspend fun sleep() {
        while (true) delay(1.hours)
    }

    private suspend fun receive() {
        bindUdp(loopback).use { socket -> IoBuffer.allocate(1).use { socket.receiveFrom(it) } }
    }
}

object Debugged {
    @JvmStatic
    fun main(arguments: Array<String>): Unit = runBlocking(RingRuntime.shared().next().dispatcher) {
        val stream = listenTcp(loopback).use { listener ->
            connectTcp(listener.localAddress()).also { listener.accept().close() }
        }
        val failure = assertFailsWith<EOFException> { stream.use { readHeader(it) } }
        println(failure.stackTrace.map { it.methodName })
    }

    private suspend fun readHeader(stream: TcpStream): Int =
        IoBuffer.allocate(4).use { stream.readExact(it).buffer().readInt() }
}

object Standard {
    // On a busy machine, a task that loads classes could earn a warning amid the output.
    private val runtime = RingRuntime.builder().daemon(true).stallThreshold(Duration.ofMinutes(1)).build()

    @JvmStatic
    fun main(arguments: Array<String>): Unit = runRing(runtime) {
        if (runtime.driver() == DriverKind.NIO) {
            assertFailsWith<UnsupportedOperationException> { awaitReadable(0) }
            assertFailsWith<UnsupportedOperationException> { awaitWritable(1) }
        } else {
            awaitReadable(0)
            awaitWritable(1)
        }
        IoBuffer.allocate(32).use { buffer ->
            openStandardInput().use { it.readExact(buffer.writeBytes(Bytes.ascii("out:")), 3) }
            openStandardOutput().use { it.writeAll(buffer) }
            val signal = pending { awaitSignal("WINCH") }
            callBlocking {
                ProcessBuilder("sh", "-c", "kill -WINCH ${ProcessHandle.current().pid()}").start().waitFor()
            }
            signal.await()
            openStandardError().use { it.writeAll(buffer.writeBytes(Bytes.ascii(" err:signalled"))) }
        }
    }
}

object Allocation {
    /** Completes each read in a later task, and allocates nothing itself. */
    private class Later(buffer: IoBuffer) :
        RentReader,
        Runnable {
        private val result = BufResult.of(buffer, -1)
        private lateinit var waiting: Completion<BufResult<IoBuffer>>

        override fun submitRead(buffer: IoBuffer, completion: Completion<BufResult<IoBuffer>>) =
            Operation.finished<BufResult<IoBuffer>>().also {
                waiting = completion
                checkNotNull(Loop.current()).post(this)
            }

        override fun run() = waiting.complete(result, null)
    }

    @JvmStatic
    fun main(arguments: Array<String>): Unit = runRing {
        val threads = ManagementFactory.getThreadMXBean() as com.sun.management.ThreadMXBean
        val buffer = IoBuffer.allocate(1)
        val reader = Later(buffer)
        val bytesPerRead = List(3) {
            val before = threads.currentThreadAllocatedBytes
            repeat(20_000) { reader.read(buffer) }
            (threads.currentThreadAllocatedBytes - before) / 20_000
        }
        println("bytes per read: ${bytesPerRead.min()};")
    }
}
