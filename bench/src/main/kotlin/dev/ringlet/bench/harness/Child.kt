package dev.ringlet.bench.harness

import java.io.IOException
import java.util.Optional
import java.util.concurrent.LinkedBlockingQueue
import java.util.concurrent.TimeUnit
import kotlin.concurrent.thread

/** Ends one benchmark; the others still run. */
internal class BenchFailure(message: String) : Exception(message)

/** Leaves one row out, because this machine lacks something that the message names. */
internal class Unavailable(message: String) : Exception(message)

internal const val REPLY_PREFIX = "@ "

/**
 * A process that answers each command line with one line that starts with [REPLY_PREFIX]; its other output, such as a
 * profiler's, is passed on. Every child exits when its input ends, so none outlives a harness that was killed.
 */
internal class Child(val name: String, command: List<String>) : AutoCloseable {
    private val process = ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start()
    private val replies = LinkedBlockingQueue<Optional<String>>()

    val pid: Long = process.pid()

    init {
        thread(isDaemon = true, name = "output of $name") {
            runCatching {
                process.inputReader().forEachLine {
                    if (it.startsWith(REPLY_PREFIX)) {
                        replies.put(Optional.of(it.removePrefix(REPLY_PREFIX)))
                    } else {
                        println("[$name] $it")
                    }
                }
            }
            replies.put(Optional.empty())
        }
    }

    /** Waits for the next reply. The first one needs no command, and says that the child is ready. */
    fun reply(): String {
        val line = replies.poll(PATIENCE_SECONDS, TimeUnit.SECONDS)
            ?: throw BenchFailure("$name gave no answer in $PATIENCE_SECONDS s")
        val text = line.orElseThrow { ended() }
        if (text.startsWith("skip ")) throw Unavailable(text.removePrefix("skip "))
        return text
    }

    fun send(command: String) {
        try {
            process.outputWriter().append(command).append('\n').flush()
        } catch (_: IOException) {
            throw ended()
        }
    }

    fun ask(command: String): String {
        send(command)
        return reply()
    }

    private fun ended() = BenchFailure("$name has ended; its own message is above")

    /** Leaves the child time to write a profile. */
    override fun close() {
        runCatching { process.outputWriter().close() }
        if (!process.waitFor(20, TimeUnit.SECONDS)) process.destroyForcibly().waitFor()
    }

    private companion object {
        const val PATIENCE_SECONDS = 100L
    }
}
