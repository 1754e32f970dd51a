package dev.ringlet.release

import org.junit.jupiter.api.Timeout
import org.junit.jupiter.api.io.TempDir
import java.io.File
import java.nio.file.Path
import java.util.concurrent.TimeUnit
import kotlin.io.path.name
import kotlin.io.path.readText
import kotlin.test.Test
import kotlin.test.assertEquals

/** The quick case of [InstallTest]: the Java core alone, without its API docs. */
class JavaInstallTest : Installation() {
    @Test
    @Timeout(10, unit = TimeUnit.MINUTES)
    fun theReadmesJavaExampleBuildsWithoutKotlin(@TempDir temporary: Path) {
        install(temporary) { it.subList(0, it.indexOf("-pl")) + listOf("-DskipDocs", "-pl", "bom,core-java", "-am") }
        buildConsumer("java", "Client.java", "dev.ringlet.core", "core-java")
        val jars = folder.resolve("java/path.txt").readText().split(File.pathSeparator).map { Path.of(it).name }
        assertEquals(listOf("jctools", "ringlet", "ringlet"), jars.map { it.substringBefore('-') }.sorted())
    }
}
