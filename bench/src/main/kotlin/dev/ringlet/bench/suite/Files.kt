package dev.ringlet.bench.suite

import dev.ringlet.bench.harness.BenchFailure
import dev.ringlet.bench.harness.Entrant
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Turn
import dev.ringlet.bench.harness.Unavailable
import dev.ringlet.bench.load.FileReads
import dev.ringlet.bench.report.Metric
import java.nio.file.Path

internal val FILES = Benchmark(
    "files",
    "Random 4 KiB reads of a cached file, on one CPU",
    listOf(Metric.RATE, Metric.CPU, Metric.JIT),
    listOf("fio") + FileReads.ROWS,
    rounds = 15,
    warmupSeconds = 6,
) {
    results.note("filechannel switches to Dispatchers.IO for each read; filechannel-blocking never leaves it.")
    val file = machine.scratch.resolve("blocks")
    FileReads.create(file)
    for (depth in connections(64)) {
        scoped {
            val entrants = rows.mapNotNull {
                unlessUnavailable(it) {
                    if (it == "fio") {
                        fio(file, depth)
                    } else {
                        worker(startJvm(it, Placement.SERVER_CPU, FileReads::class, listOf(it, file, depth)))
                    }
                }
            }
            val case = play("$depth at a time", entrants)
            case.ratioTarget("ringlet", Metric.RATE, 3.0, "filechannel")
            case.ratioTarget("ringlet", Metric.RATE, 0.8, "fio")
        }
    }
}

/** Batched and with fio's own bookkeeping off, as its manual advises for high rates. */
private fun Run.fio(file: Path, depth: Int): Entrant {
    machine.requireTool("fio")
    val job = (
        "fio --name=read --readonly --rw=randread --bs=4k --ioengine=io_uring --invalidate=0 --time_based " +
            "--norandommap --randrepeat=0 --gtod_reduce=1 --disk_util=0 --registerfiles --thread --minimal " +
            "--iodepth=$depth --iodepth_batch_submit=$depth --iodepth_batch_complete_max=$depth"
        ).split(' ') + "--filename=${file.toString().replace(":", "\\:")}"
    fun turn(millis: Int): Turn {
        val report = machine.output(machine.placed(Placement.SERVER_CPU, job + "--runtime=${millis}ms"))
        val fields = report.lines().find { it.startsWith("3;") }?.split(';') ?: throw BenchFailure("fio said: $report")
        // In the terse format, the sixth field is the KiB read and the ninth the milliseconds taken.
        return Turn(fields[5].toLong() / 4, fields[8].toLong() * 1_000_000)
    }
    try {
        turn(10)
    } catch (e: BenchFailure) {
        throw Unavailable("its io_uring engine does not run here: ${e.message}")
    }
    // fio's clock starts before its first read, so a pause of the machine can use up a short turn.
    return Entrant("fio", null) { millis -> turn(millis).takeIf { it.count > 0 } ?: turn(millis + 1000) }
}
