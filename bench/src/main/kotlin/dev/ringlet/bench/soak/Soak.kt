package dev.ringlet.bench.soak

import dev.ringlet.DriverKind
import dev.ringlet.RingRuntime
import dev.ringlet.io.BufferPool
import picocli.CommandLine
import picocli.CommandLine.Command
import picocli.CommandLine.Option
import kotlin.random.Random
import kotlin.system.exitProcess
import kotlin.time.Duration.Companion.minutes

/** Something that the soak is there to find. */
internal class SoakFailure(message: String, cause: Throwable? = null) : Exception(message, cause)

internal enum class Part { SOCKETS, HTTP }

private const val MOST_HTTP_CALLS = 200
private const val HTTP_POOL_BYTES = 4 * MIB

/** The command line of the soak. It exits with 0 for a pass, 1 for a failure and 2 for bad arguments. */
@Command(
    name = "./run soak",
    sortOptions = false,
    description = [
        "Runs plain and TLS connections through the Kotlin and the Java API, with random sizes, stalled peers,",
        "cancels, timeouts, resets, closes and bursts of memory. Then it runs Ringlet's HTTP client against its",
        "server in the same way, over both versions, with a small buffer pool.",
        "It fails if a byte is wrong, something hangs, descriptors or memory grow, or a burst stays resident.",
    ],
)
internal class Soak {
    @Option(
        names = ["--minutes"],
        paramLabel = "N",
        description = ["How long each part runs, such as 0.5 (default: 1)."],
    )
    private var length = 1.0

    @Option(names = ["--parts"], split = ",", paramLabel = "PART", description = ["sockets, http (default: both)."])
    private var parts: List<Part> = Part.entries

    @Option(
        names = ["--connections"],
        paramLabel = "N",
        description = [
            "Connections at once (default: 2000; with --scale, 10000).",
            "Also the HTTP calls at once, up to $MOST_HTTP_CALLS.",
        ],
    )
    private var connections: Int? = null

    @Option(names = ["--driver"], paramLabel = "NAME", description = ["auto (the default), io_uring or nio."])
    private var driver: String? = null

    @Option(names = ["--loops"], paramLabel = "N", description = ["Number of event loops (default: one for each CPU)."])
    private var loops: Int? = null

    @Option(
        names = ["--seed"],
        paramLabel = "N",
        description = ["Repeats each client's choices, though not their timing (default: a random one)."],
    )
    private var seed = Random.nextLong(Long.MAX_VALUE)

    @Option(
        names = ["--scale"],
        description = ["Instead, print the cost per item of N connections and 100 N timers, and of a tenth as many."],
    )
    private var scale = false

    @Option(names = ["-h", "--help"], usageHelp = true, description = ["Print this help."])
    private var help = false

    fun main(args: Array<String>) {
        val parser = CommandLine(
            this,
        ).setUsageHelpWidth(100).setExpandAtFiles(false).setCaseInsensitiveEnumValuesAllowed(true)
        // Exiting does not wait for the runtime, which a failure may have left stuck.
        try {
            parser.parseArgs(*args.map(String::trim).toTypedArray())
            if (help) parser.usage(System.out) else run()
        } catch (e: Throwable) {
            if (e is CommandLine.ParameterException || e is IllegalArgumentException) {
                System.err.println("soak: ${e.message}; see ./run soak --help")
                exitProcess(2)
            }
            (if (e is SoakFailure) e.cause else e)?.printStackTrace()
            println("FAIL: ${e.message} (seed $seed)")
            exitProcess(1)
        }
    }

    private fun run() {
        val count = connections ?: if (scale) 10_000 else 2_000
        require(length in 0.01..100_000.0) { "--minutes must be from 0.01 to 100000, but is $length" }
        val least = if (scale) 10 else 1
        require(count in least..100_000) { "--connections must be from $least to 100000, but is $count" }
        val builder = RingRuntime.builder().daemon(true)
        driver?.let { builder.driver(DriverKind.parse(it)) }
        loops?.let(builder::loops)
        val runtime = builder.build()
        // In a soak both ends are in this process, and a server's end may outlive its client's for a moment.
        val descriptors = count * (if (scale) 1 else 3) + 200L
        val limit = runtime.report().openFilesLimit().orElse(Long.MAX_VALUE)
        require(descriptors <= limit) { "$count connections need $descriptors open files, but the limit is $limit" }
        println(
            "Driver ${runtime.driver().name.lowercase()}, ${runtime.loops().size} loops, $count connections, seed $seed",
        )
        if (scale) return printScale(runtime, count)
        if (Part.SOCKETS in parts) SoakRun(runtime, count, length.minutes, seed, ::Traffic).run() else runtime.close()
        if (Part.HTTP in parts) {
            // The limit holds for the whole process, so this part comes last.
            BufferPool.setLimitBytes(HTTP_POOL_BYTES)
            val calls = minOf(count, MOST_HTTP_CALLS)
            println("HTTP, $calls calls at once, a pool of ${HTTP_POOL_BYTES / MIB} MiB")
            SoakRun(builder.build(), calls, length.minutes, seed, ::HttpTraffic).run()
        }
    }
}
