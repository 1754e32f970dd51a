package dev.ringlet.bench.calls

import dev.ringlet.EventLoop
import dev.ringlet.RingRuntime
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.harness.ownCpuNanos
import dev.ringlet.bench.harness.threadCpuNanos
import dev.ringlet.bench.load.timeTogether
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.io.IoBuffer
import io.netty.channel.MultiThreadIoEventLoopGroup
import io.netty.channel.epoll.EpollIoHandler
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.asCoroutineDispatcher
import java.lang.management.ManagementFactory
import java.nio.file.Files
import java.nio.file.Path
import java.util.concurrent.Executors
import java.util.concurrent.TimeUnit
import kotlin.concurrent.thread

/** One case as one caller plays it: its resources, and the clock of its turns. */
internal class Stage(case: CallCase, val caller: Caller, scratch: Path) : AutoCloseable {
    private val owned = ArrayList<AutoCloseable>()
    private val farThreads = ArrayList<Thread>()
    private var asideNanos = 0L

    val folder: Path = Files.createTempDirectory(scratch, case.name).also { own { it.toFile().deleteRecursively() } }

    val loop: EventLoop get() = RingRuntime.shared().loops().first()

    val nettyLoop by lazy {
        MultiThreadIoEventLoopGroup(1, EpollIoHandler.newFactory())
            .also { own { it.shutdownGracefully(0, 1, TimeUnit.SECONDS).sync() } }.next()
    }

    private val dispatcher = when (caller) {
        Caller.CALLBACK, Caller.FUTURE, Caller.SUSPEND -> loop.dispatcher
        Caller.DEFAULT, Caller.JDK_IO -> Dispatchers.Default
        Caller.VIRTUAL, Caller.JDK_VIRTUAL -> own(Executors.newVirtualThreadPerTaskExecutor().asCoroutineDispatcher())
        Caller.THREAD, Caller.JDK_THREAD -> own(Executors.newSingleThreadExecutor().asCoroutineDispatcher())
        Caller.NETTY -> nettyLoop.asCoroutineDispatcher()
    }

    private val work = if (caller in Caller.OURS) case.ours(this) else case.theirs(this)

    fun <T : AutoCloseable> own(resource: T): T = resource.also(owned::add)

    private fun own(close: () -> Unit) = own(AutoCloseable(close))

    fun buffer(capacity: Int): IoBuffer = own(IoBuffer.allocate(capacity))

    /** Does the far end's work between two batches, and leaves its CPU time out. It must not block. */
    fun aside(step: () -> Unit) {
        val before = threadCpuNanos()
        step()
        asideNanos += threadCpuNanos() - before
    }

    /** Starts a far end that must work while the caller waits. Its CPU time is left out too. */
    fun farThread(body: () -> Unit) {
        farThreads += thread(isDaemon = true, name = "far end", block = body)
    }

    fun turn(nanos: Long): Turn {
        val lanes = List(work.lanes) { dispatcher to Style(caller, it) }
        val before = cpuNanos()
        val turn = timeTogether(nanos, lanes, work::batch)
        val cpu = cpuNanos() - before
        work.afterTurn(turn.count)
        return Turn(turn.count, turn.nanos, cpuNanos = cpu)
    }

    // Reading a running thread's clock brings it up to date in the clock of the process, so that one comes last.
    private fun cpuNanos(): Long {
        val far = asideNanos + farThreads.sumOf { ManagementFactory.getThreadMXBean().getThreadCpuTime(it.threadId()) }
        return ownCpuNanos() - far
    }

    override fun close() = owned.asReversed().forEach(AutoCloseable::close)
}
