package dev.ringlet.ktor.support

import java.nio.file.Path
import java.util.concurrent.TimeUnit
import kotlin.io.path.readText
import kotlin.test.assertEquals
import kotlin.test.assertTrue

/** Runs a JVM in [directory] on the tests' class path, checks that it succeeds, and returns what it printed. */
fun runJvm(directory: Path, vararg arguments: String): String {
    val java = Path.of(System.getProperty("java.home"), "bin", "java").toString()
    val options = listOf("--enable-native-access=ALL-UNNAMED", "-cp", System.getProperty("java.class.path"))
    val output = directory.resolve("output.txt")
    val process = ProcessBuilder(listOf(java) + options + arguments)
        .directory(directory.toFile())
        .redirectErrorStream(true)
        .redirectOutput(output.toFile())
        .start()
    try {
        assertTrue(process.waitFor(110, TimeUnit.SECONDS), "The JVM did not end: ${output.readText().takeLast(4000)}")
        assertEquals(0, process.exitValue(), output.readText().takeLast(4000))
        return output.readText()
    } finally {
        process.destroyForcibly()
    }
}
