package dev.ringlet.release

import dev.ringlet.DriverKind
import dev.ringlet.RingRuntime
import org.jetbrains.kotlin.cli.common.ExitCode
import org.jetbrains.kotlin.cli.jvm.K2JVMCompiler
import org.junit.jupiter.api.AfterAll
import org.junit.jupiter.api.BeforeAll
import org.junit.jupiter.api.TestInstance
import org.junit.jupiter.api.Timeout
import org.junit.jupiter.api.io.TempDir
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.io.ByteArrayOutputStream
import java.io.PrintStream
import java.net.URLClassLoader
import java.nio.file.Path
import javax.tools.ToolProvider
import kotlin.io.path.createTempDirectory
import kotlin.io.path.readText
import kotlin.io.path.writeText
import kotlin.test.assertEquals

/** Compiles the page's code together with the checks in `recipes/Checks.kt`, and runs each check on both drivers. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class RecipesPageTest {
    private lateinit var folder: Path
    private lateinit var loader: URLClassLoader

    @BeforeAll
    fun compile(@TempDir temporary: Path) {
        folder = temporary
        val page = root.resolve("docs/recipes.md")
        val packages = "dev.ringlet dev.ringlet.fs dev.ringlet.io dev.ringlet.net java.io java.net java.nio.file"
        val imports = packages.split(" ").joinToString("") { "import $it.*;\n" }
        val inJava = source("InJava.java", "$imports class InJava { ${codeBlocks(page, "java").joinToString("")} }")
        val checks = root.resolve("release-tests/src/test/resources/recipes/Checks.kt").readText()
        val kotlinImports = imports + "import dev.ringlet.coroutines.*\nimport kotlinx.coroutines.*\n"
        val inKotlin = (listOf(checks) + codeBlocks(page, "kotlin")).mapIndexed { index, code ->
            source("Part$index.kt", kotlinImports + code)
        }

        val messages = ByteArrayOutputStream()
        val options = arrayOf("-cp", System.getProperty("java.class.path"), "-d", "$folder")
        val javac = ToolProvider.getSystemJavaCompiler()
        assertEquals(0, javac.run(null, messages, messages, "-proc:none", *options, inJava), "$messages")
        val kotlinOptions = arrayOf("-no-stdlib", "-no-reflect", "-jvm-target", "25", *options, inJava) + inKotlin
        assertEquals(ExitCode.OK, K2JVMCompiler().exec(PrintStream(messages), *kotlinOptions), "$messages")
        loader = URLClassLoader(arrayOf(folder.toUri().toURL()), javaClass.classLoader)
    }

    @AfterAll
    fun closeLoader() = loader.close()

    @ParameterizedTest(name = "{0}")
    @ValueSource(
        strings = [
            "appendsKeepEveryEntry",
            "aReaderSeesOnlyWholeReplacements",
            "timeoutsShiftNoReply",
            "callersThatLeftStillCountAgainstTheBound",
            "theEndOfTheConnectionFailsEveryCaller",
        ],
    )
    @Timeout(120)
    fun recipeHolds(check: String) {
        val checks = loader.loadClass("Checks")
        for (driver in listOf(DriverKind.AUTO, DriverKind.NIO)) {
            RingRuntime.builder().loops(2).driver(driver).build().use { runtime ->
                val instance = checks.constructors.single().newInstance(runtime, createTempDirectory(folder))
                checks.getMethod(check).invoke(instance)
            }
        }
    }

    private fun source(name: String, text: String): String = folder.resolve(name).apply { writeText(text) }.toString()
}
