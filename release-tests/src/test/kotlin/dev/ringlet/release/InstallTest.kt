package dev.ringlet.release

import org.junit.jupiter.api.BeforeAll
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.TestInstance
import org.junit.jupiter.api.Timeout
import org.junit.jupiter.api.io.TempDir
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.CsvSource
import org.junit.jupiter.params.provider.FieldSource
import java.io.File
import java.io.IOException
import java.net.InetAddress
import java.net.Socket
import java.nio.file.Path
import java.util.concurrent.TimeUnit
import java.util.zip.ZipFile
import kotlin.io.path.createDirectories
import kotlin.io.path.listDirectoryEntries
import kotlin.io.path.name
import kotlin.io.path.readText
import kotlin.io.path.writeText
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFalse
import kotlin.test.assertTrue

/** Installs every library, and runs the README's examples from projects outside the checkout. */
@Tag("full")
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class InstallTest : Installation() {
    @BeforeAll
    @Timeout(10, unit = TimeUnit.MINUTES)
    fun installAndBuildConsumers(@TempDir temporary: Path) {
        install(temporary)
        buildConsumer("kotlin", "Echo.kt", "dev.ringlet.coroutines", "dispatcher-kotlin")
        buildConsumer("java", "Client.java", "dev.ringlet.core", "core-java")
    }

    @Test
    @Timeout(10, unit = TimeUnit.MINUTES)
    fun aSpringBootJarRunsOnTheVersionsThatBootPins() {
        val project = folder.resolve("boot")
        project.resolve(
            "src/main/kotlin",
        ).createDirectories().resolve("App.kt").writeText(resource("spring-boot/App.kt"))
        project.resolve("src/main/resources/META-INF/services").createDirectories()
            .resolve("java.util.function.Supplier").writeText("app.Greeting")
        writePom(project, "spring-boot/pom.xml", "dispatcher-kotlin")
        fun jarsFor(vararg arguments: String): String {
            maven(project, arguments.toList() + "dependency:build-classpath" + "-Dmdep.outputFile=path.txt")
            return project.resolve("path.txt").readText()
        }
        val expected = "found found late hi found found late hi"

        val ofBoot4 = jarsFor("package", "-Dmaven.test.skip")
        listOf("kotlin-stdlib-2.2.", "kotlinx-coroutines-core-jvm-1.10.2").forEach { assertContains(ofBoot4, it) }
        assertContains(run(project, "$javaHome/bin/java", "-jar", "target/app-1.jar"), expected)

        val ofBoot3 = jarsFor("-Dkotlin.version=1.9.25", "-Dkotlin-coroutines.version=1.8.1")
        listOf("kotlin-stdlib-1.9.25", "kotlinx-coroutines-core-jvm-1.8.1").forEach { assertContains(ofBoot3, it) }
        val path = "target/classes" + File.pathSeparator + ofBoot3
        assertContains(run(project, "$javaHome/bin/java", "-cp", path, "app.AppKt"), expected)
    }

    @Test
    @Timeout(10, unit = TimeUnit.MINUTES)
    fun aServiceOnEveryLibraryRunsShadedAndOnTheModulePath() {
        val project = folder.resolve("service")
        project.resolve("src/main/kotlin").createDirectories().resolve("App.kt").writeText(resource("service/App.kt"))
        project.resolve("src/main/java").createDirectories().resolve("module-info.java")
            .writeText(resource("service/module-info.txt"))
        project.resolve("pom.xml").writeText(resource("service/pom.xml").replace("<dependency/>", dependency("bom")))
        maven(project, listOf("package", "dependency:build-classpath", "-Dmdep.outputFile=path.txt"))
        val java = "$javaHome/bin/java"
        val expected = "RingletClientEngine got hello from Java, 1.0 request"

        val shaded = run(project, java, "--enable-native-access=ALL-UNNAMED", "-jar", "target/app-1.jar")
        assertContains(shaded, expected)
        val path = "target/classes" + File.pathSeparator + project.resolve("path.txt").readText()
        val modular = run(project, java, "--enable-native-access=dev.ringlet.core", "-p", path, "-m", "app/app.AppKt")
        assertContains(modular, expected)
    }

    @Test
    fun theBomNamesEveryLibraryAndNothingElse() {
        val pom = repository.resolve("dev/ringlet/ringlet-bom/$version/ringlet-bom-$version.pom").readText()
            .replace("\${project.version}", version) // Maven reads it as the BOM's own version.
        val named = Regex("<artifactId>(.*)</artifactId>\\s*<version>(.*)</version>").findAll(pom)
        assertEquals(
            (libraries + "bom").map { "ringlet-$it $version" }.toSet(),
            named.map { it.groupValues.drop(1).joinToString(" ") }.toSet(),
        )
    }

    @Test
    fun aUserWhoNamesNoVersionGetsTheNewestCoroutines() =
        assertContains(folder.resolve("kotlin/path.txt").readText(), "kotlinx-coroutines-core-jvm-1.11.")

    @ParameterizedTest
    @FieldSource("dev.ringlet.release.ProjectKt#libraries")
    fun eachLibraryComesWithSourcesDocsAndACleanPom(library: String) {
        val base = repository.resolve("dev/ringlet/ringlet-$library/$version/ringlet-$library-$version")
        fun entries(suffix: String) = ZipFile("$base$suffix").use { zip -> zip.entries().toList().map { it.name } }
        assertTrue("module-info.class" in entries(".jar"))
        assertEquals(emptyList(), entries(".jar").filter { it.endsWith(".so") })
        assertTrue(entries("-sources.jar").any { it.contains("dev/ringlet/") && it.matches(Regex(".*\\.(java|kt)")) })
        assertTrue(entries("-javadoc.jar").any { it.contains("dev/ringlet/") && it.endsWith(".html") })
        val pom = File("$base.pom").readText()
        listOf("Apache-2.0", "<name>Ringlet", "<description>", "<developers>").forEach { assertContains(pom, it) }
        listOf("<parent>", "<build>", "<scope>test", "\${").forEach { assertFalse(it in pom, "$it in\n$pom") }
    }

    @Test
    fun onlyTheLibrariesAreInstalled() {
        val installed = repository.resolve("dev/ringlet").listDirectoryEntries().map { it.name }
        assertEquals((libraries + "bom").map { "ringlet-$it" }.toSet(), installed.toSet() - "ringlet-parent")
    }

    @ParameterizedTest
    @CsvSource("false,true", "true,true", "false,false", "true,false")
    fun theReadmesClientTalksToItsServer(modulePath: Boolean, nativeAccess: Boolean) {
        fun command(language: String, main: String): Array<String> {
            val path = folder.resolve("$language/target/classes").toString() + File.pathSeparator +
                folder.resolve("$language/path.txt").readText()
            val flag = "--enable-native-access=" + if (modulePath) "dev.ringlet.core" else "ALL-UNNAMED"
            assertTrue(flag in readme.readText())
            val start = if (modulePath) listOf("-p", path, "-m", "app/$main") else listOf("-cp", path, main)
            return (listOfNotNull("$javaHome/bin/java", flag.takeIf { nativeAccess }) + start).toTypedArray()
        }
        val log = folder.resolve("server.log")
        val server = start(folder, log, *command("kotlin", "app.EchoKt"))
        try {
            while (!isListening()) assertFalse(server.waitFor(20, TimeUnit.MILLISECONDS), log.readText())
            // The line about a fallback, where io_uring is forbidden, is no warning.
            val printed = (run(folder, *command("java", "app.Client")) + log.readText()).lines()
            assertTrue("hello" in printed, "$printed")
            // On a crowded machine, the watchdog may report a loop that is loading classes.
            assertEquals(!nativeAccess, printed.any { "WARN" in it && "A task has held" !in it }, "$printed")
        } finally {
            server.destroyForcibly().waitFor()
            // The kernel takes a killed process's ring down later, and its listener with it.
            while (isListening()) Thread.sleep(20)
        }
    }

    private fun isListening() = try {
        Socket(InetAddress.getLoopbackAddress(), port).close()
        true
    } catch (_: IOException) {
        false
    }
}
