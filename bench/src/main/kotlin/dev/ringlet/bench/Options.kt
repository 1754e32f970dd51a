package dev.ringlet.bench

import dev.ringlet.DriverKind
import dev.ringlet.bench.calls.Caller
import picocli.CommandLine.Command
import picocli.CommandLine.Option
import picocli.CommandLine.Parameters
import java.nio.file.Path

/** The flags. One that is left out takes each benchmark's own default. */
@Command(name = "./run bench", sortOptions = false, abbreviateSynopsis = true)
internal class Options {
    @Parameters(paramLabel = "NAME", description = ["Benchmarks to run (default: all)."])
    var names: List<String> = mutableListOf()

    @Option(names = ["--servers"], split = ",", paramLabel = "ROW", description = ["Rows; the first is the baseline."])
    var servers: List<String> = mutableListOf()

    @Option(names = ["--cases"], split = ",", paramLabel = "CASE", description = ["Cases, or routes of service."])
    var cases: List<String> = mutableListOf()

    @Option(
        names = ["--callers"],
        split = ",",
        paramLabel = "CALLER",
        description = ["In calls: callback, future, virtual, thread, suspend, default."],
    )
    private var callers: List<String> = mutableListOf()

    @Option(names = ["--drivers"], split = ",", paramLabel = "DRIVER", description = ["In calls: io_uring, nio."])
    private var drivers: List<String> = mutableListOf()

    @Option(names = ["--rounds"], paramLabel = "N", description = ["Turns that each row takes."])
    var rounds: Int? = null

    @Option(names = ["--round-ms"], paramLabel = "MS", description = ["Length of a turn, or of the overload."])
    var roundMillis: Int? = null

    @Option(
        names = ["--forks"],
        paramLabel = "N",
        description = ["JVMs for each row of scaling and the JMH benchmarks."],
    )
    var forks: Int? = null

    @Option(names = ["--warmup"], paramLabel = "S", description = ["Most seconds of warm-up per row and case."])
    var warmupSeconds: Int? = null

    @Option(
        names = ["--connections"],
        split = ",",
        paramLabel = "N",
        description = ["Connections (files: depth; overload: calls at once to the silent server)."],
    )
    var connections: List<Int> = mutableListOf()

    @Option(names = ["--size"], split = ",", paramLabel = "BYTES", description = ["Message sizes, such as 64,1k."])
    private var sizeTexts: List<String> = mutableListOf()

    @Option(names = ["--rate"], paramLabel = "N", description = ["Messages a second in latency (default: 20000)."])
    var rate: Int = 20_000

    @Option(names = ["--work-us"], paramLabel = "US", description = ["CPU for a request in overload (default: 1000)."])
    var workMicros: Int = 1000

    @Option(names = ["--post"], description = ["In overload, POST 1 KiB in place of a GET."])
    var posts: Boolean = false

    @Option(names = ["--jvm"], paramLabel = "OPTION", description = ["For each measured JVM; {name} becomes its row."])
    var jvmOptions: List<String> = mutableListOf()

    @Option(names = ["--jvm-for"], paramLabel = "ROW=OPTION", description = ["A JVM option for one row."])
    private var rowJvmTexts: List<String> = mutableListOf()

    @Option(names = ["--cc"], paramLabel = "PROGRAM", description = ["The C compiler (default: gcc)."])
    var compiler: String = "gcc"

    @Option(
        names = ["--out"],
        paramLabel = "DIR",
        description = ["Folder for results (default: bench/target/results)."],
    )
    var out: Path = Path.of("bench/target/results")

    @Option(names = ["-h", "--help"], usageHelp = true, description = ["Show this text."])
    var help: Boolean = false

    val sizes: List<Int> get() = sizeTexts.map(::parseSize)

    val rowJvmOptions: List<Pair<String, String>>
        get() = rowJvmTexts.map {
            require('=' in it) { "--jvm-for takes ROW=OPTION, but is '$it'" }
            tidy(it.substringBefore('=')) to it.substringAfter('=').trim()
        }

    fun allows(caller: Caller, driver: DriverKind) =
        (callers.isEmpty() || caller.label in callers) && (drivers.isEmpty() || driver.name.lowercase() in drivers)

    fun validate() {
        names = names.map(::tidy)
        servers = servers.map(::tidy).distinct()
        cases = cases.map(::tidy)
        callers = callers.map(::tidy)
        drivers = drivers.map { tidy(it).replace('-', '_') }
        requireKnown("caller", callers, Caller.OURS.map { it.label })
        requireKnown("driver", drivers, listOf("io_uring", "nio"))
        connections = connections.distinct()
        requireIn("--rounds", rounds, 1..10_000)
        requireIn("--round-ms", roundMillis, 1..60_000)
        requireIn("--forks", forks, 1..10)
        requireIn("--warmup", warmupSeconds, 0..3_600)
        requireIn("--rate", rate, 1..1_000_000)
        requireIn("--work-us", workMicros, 50..20_000)
        connections.forEach { requireIn("--connections", it, 1..50_000) }
        sizes.forEach { requireIn("--size", it, 1..1024 * 1024) }
        (jvmOptions + rowJvmOptions.map { it.second }).forEach {
            require(it.startsWith("-")) { "a JVM option starts with '-', but is '$it'" }
        }
    }

    private fun requireIn(flag: String, value: Int?, range: IntRange) =
        require(value == null || value in range) { "$flag must be from ${range.first} to ${range.last}, but is $value" }

    private fun tidy(name: String) = name.trim().lowercase()

    private fun parseSize(text: String): Int {
        val match = Regex("""(\d{1,7}) *(?:b|(k)(?:i?b)?)?""").matchEntire(tidy(text))
        val (number, kilo) = requireNotNull(match) { "--size takes 64 or 16k, say, but is '$text'" }.destructured
        return (number.toLong() * if (kilo.isEmpty()) 1 else 1024).coerceAtMost(Int.MAX_VALUE.toLong()).toInt()
    }
}

internal fun requireKnown(kind: String, given: List<String>, known: List<String>) = given.forEach {
    require(it in known) { "unknown $kind '$it'; known here: ${known.distinct().joinToString().ifEmpty { "none" }}" }
}
