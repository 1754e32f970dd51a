package dev.ringlet.examples

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.openFile
import dev.ringlet.coroutines.read
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.stat
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import picocli.CommandLine.Command
import picocli.CommandLine.Parameters
import java.nio.file.Path
import java.nio.file.StandardOpenOption.CREATE
import java.nio.file.StandardOpenOption.TRUNCATE_EXISTING
import java.nio.file.StandardOpenOption.WRITE
import kotlin.io.path.exists
import kotlin.io.path.isSameFileAs

@Command(name = "copy", description = ["Copies a file of any size through one buffer."])
internal class Copy : Program() {
    @Parameters(index = "0", paramLabel = "SOURCE", description = ["The file to read."])
    private lateinit var source: Path

    @Parameters(index = "1", paramLabel = "TARGET", description = ["The file to make or replace."])
    private lateinit var target: Path

    override fun run(runtime: RingRuntime) {
        require(!(target.exists() && target.isSameFileAs(source))) { "$source and $target are the same file" }
        println("Copied ${runRing(runtime) { copy(source, target) }} bytes")
    }
}

private suspend fun copy(source: Path, target: Path): Long {
    // A directory opens, and would fail only after the target was emptied.
    require(!stat(source).isDirectory) { "$source is a directory" }
    openFile(source).use { input ->
        openFile(target, WRITE, CREATE, TRUNCATE_EXISTING).use { output ->
            val reader = input.reader(0)
            val writer = output.writer(0)
            IoBuffer.allocate(1024 * 1024).use { buffer ->
                while (reader.read(buffer).count() >= 0) writer.writeAll(buffer)
            }
            return writer.position()
        }
    }
}
