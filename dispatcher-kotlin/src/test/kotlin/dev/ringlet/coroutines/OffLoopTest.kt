package dev.ringlet.coroutines

import dev.ringlet.EventLoop
import dev.ringlet.RingRuntime
import dev.ringlet.testing.ChildJvm
import dev.ringlet.testing.RingTest
import dev.ringlet.testing.Setup
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.runBlocking
import org.junit.jupiter.api.io.TempDir
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.CsvSource
import java.nio.file.Files
import java.nio.file.Path
import java.nio.file.StandardOpenOption.READ
import java.util.concurrent.CountDownLatch
import kotlin.test.assertEquals

/** Coroutines off the loops use the shared runtime, so these run in a JVM of their own. A failure is a deadlock. */
class OffLoopTest {
    @ParameterizedTest
    @CsvSource("true,1", "false,2")
    fun tasksThatHoldEveryLoopCanWaitForIoOnAnotherDispatcher(uring: Boolean, loops: Int, @TempDir folder: Path) {
        ChildJvm().on(if (uring) Setup.URING else Setup.NIO).with("-Dringlet.loops=$loops")
            .run(HeldLoops::class.java, Files.writeString(folder.resolve("file"), "text").toString())
    }
}

object HeldLoops {
    @JvmStatic
    fun main(arguments: Array<String>) {
        val path = Path.of(arguments[0])
        val loops: List<EventLoop> = RingRuntime.shared().loops()
        runBlocking(Dispatchers.RingBalanced) { repeat(loops.size) { runBlocking(Dispatchers.IO) { useAll(path) } } }
        val allHeld = CountDownLatch(loops.size)
        val allDone = CountDownLatch(loops.size)
        runBlocking {
            loops.map { loop ->
                async(loop.dispatcher) {
                    allHeld.apply { countDown() }.hold()
                    runBlocking(Dispatchers.IO) { useAll(path) }
                    allDone.apply { countDown() }.hold()
                }
            }.awaitAll()
        }
    }

    private suspend fun useAll(path: Path) {
        openFile(path, READ).close()
        assertEquals(1, callBlocking { 1 })
        listenTcp(RingTest.ANY_PORT).use { listener ->
            connectTcp(listener.localAddress()).use { listener.accept().close() }
        }
    }
}
