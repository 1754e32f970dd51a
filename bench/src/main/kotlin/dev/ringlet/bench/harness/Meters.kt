package dev.ringlet.bench.harness

import java.io.File
import java.lang.foreign.Arena
import java.lang.foreign.FunctionDescriptor
import java.lang.foreign.Linker
import java.lang.foreign.ValueLayout.ADDRESS
import java.lang.foreign.ValueLayout.JAVA_INT
import java.lang.foreign.ValueLayout.JAVA_LONG
import kotlin.io.path.readLines

private const val CLOCK_PROCESS_CPUTIME_ID = 2
private const val CLOCK_THREAD_CPUTIME_ID = 3

private fun libc(name: String, descriptor: FunctionDescriptor) = Linker.nativeLinker().run {
    val symbol = defaultLookup().find(name).orElseThrow { BenchFailure("the benchmarks need Linux: no $name here") }
    downcallHandle(symbol, descriptor)
}

private val clockOfProcess by lazy { libc("clock_getcpuclockid", FunctionDescriptor.of(JAVA_INT, JAVA_INT, ADDRESS)) }
private val readClock by lazy { libc("clock_gettime", FunctionDescriptor.of(JAVA_INT, JAVA_INT, ADDRESS)) }

/** User and kernel time of the whole process, with io_uring's workers and threads that have ended. */
internal fun Child.cpuNanos(): Long = Arena.ofConfined().use { arena ->
    val clock = arena.allocate(JAVA_INT)
    val found = clockOfProcess.invokeWithArguments(pid.toInt(), clock) == 0
    (if (found) nanosOf(clock.get(JAVA_INT, 0)) else null) ?: throw BenchFailure("$name has ended")
}

// Linux makes the clock of a thread from its number.
private val ownCompilerClocks by lazy {
    threadsOf(ProcessHandle.current().pid(), COMPILER::containsMatchIn).map { it.name.toInt().inv() shl 3 or 6 }
}

/** As [cpuNanos], of this process and without its JIT compilers. */
internal fun ownCpuNanos(): Long {
    val compilers = ownCompilerClocks.sumOf { nanosOf(it) ?: 0 }
    return checkNotNull(nanosOf(CLOCK_PROCESS_CPUTIME_ID)) - compilers
}

/** The CPU time of this thread, or of a virtual thread's carrier. */
internal fun threadCpuNanos(): Long = checkNotNull(nanosOf(CLOCK_THREAD_CPUTIME_ID))

private fun nanosOf(clock: Int): Long? = Arena.ofConfined().use { arena ->
    val out = arena.allocate(JAVA_LONG, 2)
    if (readClock.invokeExact(clock, out) as Int != 0) return null
    out.getAtIndex(JAVA_LONG, 0) * 1_000_000_000 + out.getAtIndex(JAVA_LONG, 1)
}

private fun threadsOf(pid: Long, named: (String) -> Boolean): List<File> = File("/proc/$pid/task").listFiles().orEmpty()
    .filter { runCatching { named(it.resolve("comm").readText()) }.getOrDefault(false) }

private val COMPILER = Regex("^C[12] Compiler")
private val JVM_HOUSEKEEPING = Regex("^(C[12] Compiler|VM |G1 |GC |Monitor Defl|Service Thread)")

/** The part of [cpuNanos] that went to the JIT compilers. */
internal fun Child.compilerNanos(): Long = threadsOf(pid, COMPILER::containsMatchIn)
    .sumOf { runCatching { it.resolve("schedstat").readText().substringBefore(' ').toLong() }.getOrDefault(0) }

/** How often each thread has gone to sleep, but for those that tick in any JVM. */
internal fun Child.sleepsByThread(): Map<String, Long> = threadsOf(pid) { !JVM_HOUSEKEEPING.containsMatchIn(it) }
    .associate { it.name to (field("$it/status", "voluntary_ctxt_switches")?.toLong() ?: 0) }

/** How often each thread has left its CPU, to sleep or because it was preempted. */
internal fun Child.switchesByThread(): Map<String, Long> = threadsOf(pid) { true }.associate { thread ->
    thread.name to
        listOf("voluntary", "nonvoluntary").sumOf { field("$thread/status", "${it}_ctxt_switches")?.toLong() ?: 0 }
}

/** The CPU time that has gone to anything but this run, the hypervisor included, from an arbitrary origin. */
internal fun foreignCpuSeconds(): Double {
    // User, nice, system, then past idle and I/O wait to the two kinds of interrupt, and steal.
    val machine = File("/proc/stat").readLines().first().split(Regex(" +")).slice(listOf(1, 2, 3, 6, 7, 8))
    val self = ProcessHandle.current()
    // User and system time of each process, and of the children that it has reaped.
    val ours = (self.descendants().toList() + self).flatMap {
        runCatching { File("/proc/${it.pid()}/stat").readText().substringAfterLast(") ").split(' ').slice(11..14) }
            .getOrDefault(listOf())
    }
    return (machine.sumOf(String::toLong) - ours.sumOf(String::toLong)) / 100.0
}

/** Counts with perf. strace would slow the server, which makes its batches larger and its count too good. */
internal fun Machine.syscallsPerOperation(subject: Child, work: () -> Turn): Double {
    requireTool("perf", "linux-perf")
    val event = "raw_syscalls:sys_enter"
    val counts = scratch.resolve("perf.csv")
    val refused = Unavailable("perf may not count $event; it needs root, or access to tracefs")
    val perf = listOf("perf", "stat", "-x,", "-o", "$counts", "-e", event, "-p", "${subject.pid}", "--", "cat")
    val turn = Child("perf", placed(Placement.CLIENT_CPU, perf)).use {
        // perf starts cat once it is counting, and stops when cat does.
        try {
            it.ask("${REPLY_PREFIX}counting")
        } catch (_: BenchFailure) {
            throw refused
        }
        work()
    }
    val count = counts.readLines().find { event in it }?.substringBefore(',')?.toDoubleOrNull() ?: throw refused
    return count / turn.count
}
