package dev.ringlet.bench.calls

import dev.ringlet.bench.calls.Caller.Companion.THREADS
import dev.ringlet.io.BufferedRentReader
import dev.ringlet.io.BufferedRentWriter
import dev.ringlet.io.RentAdapters
import java.io.BufferedInputStream
import java.io.BufferedOutputStream
import java.io.InputStream
import java.io.OutputStream

private const val MAX_COUNT = 32 * KIB

/** Both sides buffer small calls, and neither buffers large ones. */
internal val ADAPTER_CASES = listOf(1, 16).flatMap { listOf(bufferedInput(it), bufferedOutput(it)) } + listOf(
    CallCase(
        "input-stream-8k",
        ours = { reading(batchOf(8 * KIB)) { RentAdapters.inputStream(connectStream()) } },
        theirs = { reading(batchOf(8 * KIB)) { connectSocket().getInputStream() } },
        targets = THREADS within 1.25,
        callers = THREADS,
    ),
    CallCase(
        "output-stream-8k",
        ours = { writing(batchOf(8 * KIB)) { RentAdapters.outputStream(connectStream()) } },
        theirs = { writing(batchOf(8 * KIB)) { connectSocket().getOutputStream() } },
        targets = THREADS within 1.25,
        callers = THREADS,
    ),
    CallCase(
        "stream-round-trip-64",
        ours = { roundTrips { connectStream().let { RentAdapters.inputStream(it) to RentAdapters.outputStream(it) } } },
        theirs = { roundTrips { connectSocket().run { getInputStream() to getOutputStream() } } },
        callers = THREADS,
    ),
)

private fun Stage.roundTrips(connect: FarEnd.() -> Pair<InputStream, OutputStream>): Work {
    val messages = batchOf(64, 16)
    val far = FarEnd(this, messages.bytes)
    val (input, output) = far.connect()
    far.echoOnThread(messages.size)
    return exchanging(messages, input, output)
}

private fun bufferedInput(size: Int) = CallCase(
    "input-stream-$size",
    ours = { reading(batchOf(size, MAX_COUNT)) { RentAdapters.inputStream(BufferedRentReader(connectStream())) } },
    theirs = { reading(batchOf(size, MAX_COUNT)) { BufferedInputStream(connectSocket().getInputStream()) } },
    targets = THREADS within 1.5,
    callers = THREADS,
)

private fun bufferedOutput(size: Int) = CallCase(
    "output-stream-$size",
    ours = { writing(batchOf(size, MAX_COUNT)) { RentAdapters.outputStream(BufferedRentWriter(connectStream())) } },
    theirs = { writing(batchOf(size, MAX_COUNT)) { BufferedOutputStream(connectSocket().getOutputStream(), 8 * KIB) } },
    targets = THREADS within 1.5,
    callers = THREADS,
)
