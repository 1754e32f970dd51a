package dev.ringlet.bench.calls

import com.sun.management.ThreadMXBean
import dev.ringlet.DriverKind
import dev.ringlet.RingRuntime
import dev.ringlet.bench.harness.Protocol
import dev.ringlet.bench.harness.Unavailable
import io.netty.channel.epoll.Epoll
import java.lang.management.ManagementFactory
import java.nio.file.Path
import kotlin.system.exitProcess

/**
 * A process with one caller. It sets up a case on "open CASE", and answers "run MILLIS" with the operations, the time
 * and the CPU time of a turn.
 */
internal object CallWorker {
    @JvmStatic
    fun main(args: Array<String>) = Protocol.runChild {
        Thread.setDefaultUncaughtExceptionHandler { _, failure ->
            failure.printStackTrace()
            exitProcess(1)
        }
        val caller = Caller.valueOf(args[0])
        requireAvailable(caller, DriverKind.valueOf(args[1]))
        val threads = ManagementFactory.getThreadMXBean() as ThreadMXBean
        var stage: Stage? = null
        Protocol.reply("ready")
        while (true) {
            val words = Protocol.nextCommand().split(' ')
            when (words[0]) {
                "open" -> {
                    stage?.close()
                    stage = Stage(CALL_GROUPS.values.flatten().first { it.name == words[1] }, caller, Path.of(args[2]))
                    Protocol.reply("open")
                }

                "exit" -> exitProcess(0)

                "allocated" -> Protocol.reply(threads.totalThreadAllocatedBytes)

                else -> checkNotNull(stage).turn(words[1].toLong() * 1_000_000).run {
                    Protocol.reply(listOf(count, nanos, cpuNanos).joinToString(" "))
                }
            }
        }
    }

    private fun requireAvailable(caller: Caller, driver: DriverKind) {
        if (caller == Caller.NETTY && !Epoll.isAvailable()) throw Unavailable("${Epoll.unavailabilityCause()}")
        if (caller in Caller.OURS && driver == DriverKind.IO_URING) {
            RingRuntime.shared().report().fallbackReason().ifPresent { throw Unavailable(it) }
        }
    }
}
