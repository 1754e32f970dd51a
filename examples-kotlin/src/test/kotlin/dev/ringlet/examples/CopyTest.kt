package dev.ringlet.examples

import dev.ringlet.examples.support.ExampleTest
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import kotlin.io.path.createSymbolicLinkPointingTo
import kotlin.io.path.inputStream
import kotlin.io.path.outputStream
import kotlin.io.path.readText
import kotlin.io.path.writeText
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals

class CopyTest : ExampleTest() {
    @TempDir
    lateinit var directory: Path
    private val source get() = directory.resolve("the source")
    private val target get() = directory.resolve("target")

    private fun copy(from: Path) = start(Copy::class.java, "$from", "$target")

    @Test
    @Tag("full")
    fun `copies a GiB exactly under a small heap`() {
        source.outputStream().use(Gibibyte::writeTo)
        assertContains(copy(source).awaitExit(0), "Copied ${Gibibyte.BYTES} bytes")
        target.inputStream().use(Gibibyte::assertIsAllOf)
    }

    @Test
    fun `only a good source replaces the target`() {
        target.writeText("precious")
        val link = directory.resolve("link").createSymbolicLinkPointingTo(target)
        val (missing, folder, same) = listOf(source, directory, link).map(::copy)
        missing.awaitError(1, "NoSuchFile", "$source")
        folder.awaitError(2, "is a directory")
        same.awaitError(2, "the same file")
        assertEquals("precious", target.readText())
        source.writeText("new")
        copy(source).awaitExit(0)
        assertEquals("new", target.readText())
    }
}
