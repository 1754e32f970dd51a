package dev.ringlet.bench.harness

import dev.ringlet.bench.Options
import java.io.File
import java.nio.file.Files
import java.nio.file.Path
import kotlin.io.path.isExecutable
import kotlin.io.path.readLines
import kotlin.reflect.KClass

internal enum class Placement { SERVER_CPU, CLIENT_CPU, ANY_CPU }

/** This computer's CPUs and native tools, and the command lines that use them. */
internal class Machine(private val options: Options) : AutoCloseable {
    val scratch: Path = Files.createTempDirectory("ringlet-bench")
    private val cleanUp = Thread { scratch.toFile().deleteRecursively() }.also(Runtime.getRuntime()::addShutdownHook)
    private val compiled = HashMap<String, Result<String>>()

    private val cpus = field("/proc/self/status", "Cpus_allowed_list").orEmpty().split(',', '-').filter { it != "" }
    private val pins = cpus.size > 1 && isInstalled("taskset")

    val description: List<String> = listOfNotNull(
        "${field("/proc/cpuinfo", "model name") ?: System.getProperty("os.arch")}, " +
            "${Runtime.getRuntime().availableProcessors()} CPUs, " +
            "${System.getProperty("os.name")} ${System.getProperty("os.version")}, JDK ${Runtime.version()}.",
        "Nothing is pinned: that takes two CPUs and taskset (apt install util-linux).".takeUnless { pins },
    )

    fun placed(placement: Placement, command: List<String>): List<String> = when {
        !pins || placement == Placement.ANY_CPU -> command
        else -> listOf("taskset", "-c", if (placement == Placement.SERVER_CPU) cpus.last() else cpus.first()) + command
    }

    /** Every JVM gets the same options. They hold Netty's advice for speed, and never `-ea`. */
    fun java(main: KClass<*>, args: List<Any>, extraOptions: List<String> = listOf(), heap: String = "256m") = listOf(
        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
        "-Xms$heap",
        "-Xmx$heap",
        "-XX:+AlwaysPreTouch",
        "-XX:MaxDirectMemorySize=1g",
        "-XX:-UseDynamicNumberOfCompilerThreads",
        "--enable-native-access=ALL-UNNAMED",
        "--sun-misc-unsafe-memory-access=allow",
        "-Dio.netty.noUnsafe=false",
        "-Dio.netty.leakDetection.level=disabled",
        "-Dio.netty.buffer.checkAccessible=false",
        "-Dio.netty.buffer.checkBounds=false",
        "-Djava.class.path=${System.getProperty("java.class.path")}",
    ) + extraOptions + main.java.name + args.map(Any::toString)

    /** Returns the path of one of our C programs, which is compiled on first use. */
    fun cProgram(name: String): String = compiled.getOrPut(name) { runCatching { compile(name) } }.getOrThrow()

    private fun compile(name: String): String {
        val packages = "gcc liburing-dev"
        requireTool(options.compiler, packages)
        for (file in listOf("ring.h", "$name.c")) {
            Files.write(scratch.resolve(file), checkNotNull(javaClass.getResource("/c/$file")).readBytes())
        }
        val program = scratch.resolve(name).toString()
        try {
            output(listOf(options.compiler, "-O2", "-o", program, "$program.c", "-luring"))
        } catch (e: BenchFailure) {
            val reason = e.message.orEmpty().lines().run { find { "error" in it } ?: first() }
            throw Unavailable("needs liburing 2.3 or later (apt install $packages): $reason")
        }
        return program
    }

    fun requireTool(tool: String, packages: String = tool) {
        if (!isInstalled(tool)) throw Unavailable("$tool is not installed (apt install $packages)")
    }

    /** Runs a command that ends by itself, and returns what it printed. */
    fun output(command: List<String>): String {
        val process = ProcessBuilder(command).redirectErrorStream(true).start()
        val text = process.inputReader().readText()
        if (process.waitFor() != 0) throw BenchFailure("${command.joinToString(" ")} failed:\n${text.trim()}")
        return text
    }

    private fun isInstalled(tool: String) =
        System.getenv("PATH").orEmpty().split(File.pathSeparator).any { Path.of(it).resolve(tool).isExecutable() }

    override fun close() {
        Runtime.getRuntime().removeShutdownHook(cleanUp)
        scratch.toFile().deleteRecursively()
    }
}

/** Returns a value from one of the kernel's "key: value" files, or null if either is missing. */
internal fun field(file: String, key: String): String? =
    runCatching { Path.of(file).readLines() }.getOrNull()?.find { it.startsWith(key) }?.substringAfter(':')?.trim()
