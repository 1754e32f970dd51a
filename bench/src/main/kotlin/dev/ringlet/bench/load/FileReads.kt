package dev.ringlet.bench.load

import dev.ringlet.RingRuntime
import dev.ringlet.bench.harness.Protocol
import dev.ringlet.coroutines.dispatcher
import dev.ringlet.coroutines.read
import dev.ringlet.fs.RingFile
import dev.ringlet.io.IoBuffer
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.withContext
import java.nio.ByteBuffer
import java.nio.channels.FileChannel
import java.nio.file.Path
import java.nio.file.StandardOpenOption.CREATE
import java.nio.file.StandardOpenOption.WRITE
import java.util.concurrent.ThreadLocalRandom
import kotlin.random.Random

/** A process in which coroutines read random blocks of a file. Each block starts with its offset, which is checked. */
internal object FileReads {
    private const val BLOCK_BYTES = 4096
    private const val BLOCKS = 16 * 1024
    private const val READS_PER_CLOCK_READ = 16

    val ROWS = listOf("filechannel", "filechannel-blocking", "ringlet")

    fun create(file: Path) = FileChannel.open(file, CREATE, WRITE).use { channel ->
        val block = ByteBuffer.wrap(Random.nextBytes(BLOCK_BYTES))
        repeat(BLOCKS) {
            block.clear().putLong(0, channel.position())
            while (block.hasRemaining()) channel.write(block)
        }
        // Otherwise write-back would run during the rounds.
        channel.force(false)
    }

    @JvmStatic
    fun main(args: Array<String>) = Protocol.runChild {
        val (row, file, depth) = args
        when (row) {
            "filechannel" -> throughChannel(Path.of(file), depth.toInt(), Dispatchers.Default)
            "filechannel-blocking" -> throughChannel(Path.of(file), depth.toInt(), Dispatchers.IO)
            else -> throughRinglet(Path.of(file), depth.toInt())
        }
    }

    private fun throughRinglet(path: Path, depth: Int) {
        val loop = RingRuntime.shared().next()
        val file = RingFile.openAsync(loop, path).join()
        takeTurns(loop.dispatcher, List(depth) { IoBuffer.allocate(BLOCK_BYTES) }) { buffer, offset ->
            file.read(buffer.clear(), offset).count() == BLOCK_BYTES && buffer.getLong(0) == offset
        }
    }

    private fun throughChannel(file: Path, depth: Int, caller: CoroutineDispatcher) {
        val channel = FileChannel.open(file)
        takeTurns(caller, List(depth) { ByteBuffer.allocateDirect(BLOCK_BYTES) }) { buffer, offset ->
            fun read() = channel.read(buffer.clear(), offset)
            val count = if (caller == Dispatchers.IO) read() else withContext(Dispatchers.IO) { read() }
            count == BLOCK_BYTES && buffer.getLong(0) == offset
        }
    }

    private inline fun <B> takeTurns(
        dispatcher: CoroutineDispatcher,
        buffers: List<B>,
        crossinline readsRightBlock: suspend (B, offset: Long) -> Boolean,
    ): Nothing = Protocol.takeTurns { nanos ->
        timeTogether(nanos, buffers.map { dispatcher to it }) { buffer ->
            repeat(READS_PER_CLOCK_READ) {
                val offset = ThreadLocalRandom.current().nextLong(BLOCKS.toLong()) * BLOCK_BYTES
                check(readsRightBlock(buffer, offset)) { "the read at $offset gave wrong bytes" }
            }
            READS_PER_CLOCK_READ
        }
    }
}
