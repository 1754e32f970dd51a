package dev.ringlet.release

import org.junit.jupiter.api.Assumptions.assumeTrue
import java.net.InetAddress
import java.net.ServerSocket
import java.nio.file.Path
import kotlin.io.path.createDirectories
import kotlin.io.path.createSymbolicLinkPointingTo
import kotlin.io.path.exists
import kotlin.io.path.listDirectoryEntries
import kotlin.io.path.name
import kotlin.io.path.readText
import kotlin.io.path.writeText
import kotlin.test.assertEquals

/** Clones what is committed, installs it into a repository of its own, and builds projects against that. */
abstract class Installation {
    protected lateinit var folder: Path
    protected val repository get() = folder.resolve("repository")
    protected val readme get() = folder.resolve("clone/README.md")
    protected val javaHome = System.getProperty("java.home")

    // Below the range that the kernel hands out, since it must stay free for minutes beside other tests.
    protected val port = (20_000..<32_768).shuffled().first {
        runCatching { ServerSocket(it, 1, InetAddress.getLoopbackAddress()).close() }.isSuccess
    }

    /** Runs the README's command, with its arguments as [edit] leaves them. */
    protected fun install(temporary: Path, edit: (List<String>) -> List<String> = { it }) {
        assumeTrue(root.resolve(".git").exists(), "not a git checkout")
        folder = temporary
        borrowAllButRinglet()
        run(folder, "git", "clone", "--quiet", root.toUri().toString(), "clone")
        val (install) = codeBlocks(readme, "sh").flatMap { it.lines() }.filter { it.startsWith("mvn ") }
        maven(folder.resolve("clone"), install.substringBefore('#').trim().split(" ").drop(1).let(edit))
    }

    // A repository that has no Ringlet yet, and downloads nothing twice.
    private fun borrowAllButRinglet() {
        val real = Path.of(System.getProperty("maven.repository"))
        repository.resolve("dev").createDirectories()
        listOf(real, real.resolve("dev")).filter { it.exists() }.flatMap { it.listDirectoryEntries() }
            .filterNot { it == real.resolve("dev") || it == real.resolve("dev/ringlet") }
            .forEach { repository.resolve(real.relativize(it)).createSymbolicLinkPointingTo(it) }
    }

    protected fun buildConsumer(language: String, file: String, module: String, library: String) {
        val project = folder.resolve(language)
        val example = codeBlocks(readme, language).first().replace("8080", "$port")
        project.resolve("src/main/$language/app").createDirectories().resolve(file).writeText("package app;\n$example")
        project.resolve("src/main/java").createDirectories().resolve("module-info.java")
            .writeText("module app { requires $module; }")
        writePom(project, "$language-consumer.xml", library)
        maven(project, listOf("compile", "dependency:build-classpath", "-Dmdep.outputFile=path.txt"))
    }

    protected fun resource(name: String) = checkNotNull(javaClass.getResource("/$name")).readText()

    protected fun dependency(library: String) = Regex("(?s)<dependency>.*?</dependency>").findAll(readme.readText())
        .map { it.value }
        .first { "ringlet-$library<" in it }

    protected fun writePom(project: Path, template: String, library: String) =
        project.resolve("pom.xml").writeText(resource(template).replace("<dependency/>", dependency(library)))

    protected fun maven(project: Path, arguments: List<String>) {
        val maven = System.getProperty("maven.home") + "/bin/mvn"
        run(project, maven, "-B", "-Dmaven.repo.local=$repository", *arguments.toTypedArray())
    }

    protected fun start(directory: Path, log: Path, vararg command: String): Process = ProcessBuilder(*command)
        .directory(directory.toFile())
        .redirectErrorStream(true)
        .redirectOutput(log.toFile())
        .apply { environment()["JAVA_HOME"] = javaHome }
        .apply { environment().merge("MAVEN_OPTS", "-XX:TieredStopAtLevel=1") { own, ours -> "$own $ours" } }
        .start()

    protected fun run(directory: Path, vararg command: String): String {
        val log = folder.resolve("command.log")
        val process = start(directory, log, *command)
        try {
            assertEquals(0, process.waitFor(), "${command.toList()}\n${log.readText().takeLast(6000)}")
        } finally {
            process.destroyForcibly()
        }
        return log.readText()
    }
}
