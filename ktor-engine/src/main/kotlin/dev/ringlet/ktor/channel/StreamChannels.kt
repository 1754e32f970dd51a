package dev.ringlet.ktor.channel

import dev.ringlet.coroutines.awaitOperation
import dev.ringlet.io.BufResult
import dev.ringlet.io.Completion
import dev.ringlet.io.IoBuffer
import dev.ringlet.io.Operation
import dev.ringlet.io.RentReader
import dev.ringlet.io.RentStream
import dev.ringlet.io.RentWriter
import kotlinx.coroutines.sync.Mutex
import kotlinx.coroutines.sync.withLock
import kotlinx.io.readByteArray

private const val TRANSFER_BYTES = 16 * 1024

/** Awaits one operation at a time, so that any thread can cancel it and all later ones. */
private class Interruptible {
    @Volatile
    private var operation: Operation<*>? = null

    @Volatile
    private var isCancelled = false

    suspend fun await(submit: (Completion<BufResult<IoBuffer>>) -> Operation<BufResult<IoBuffer>>): Int {
        checkNotBlockingLoop()
        return awaitOperation { completion ->
            submit(completion).also {
                operation = it
                if (isCancelled) it.cancel()
            }
        }.count()
    }

    fun cancel() {
        isCancelled = true
        operation?.cancel()
    }
}

internal class ReaderChannel(private val reader: RentReader) : PullChannel() {
    private val reads = Interruptible()

    override suspend fun fill() = IoBuffer.allocate(TRANSFER_BYTES).use { target ->
        try {
            isEnded = reads.await { reader.submitRead(target, it) } < 0
        } finally {
            // A read that is cancelled may still have brought bytes.
            buffer.write(target.readBytes())
        }
    }

    override fun onCancel() = reads.cancel()
}

internal class WriterChannel(private val writer: RentWriter) : PushChannel() {
    private val writes = Interruptible()
    private val draining = Mutex()
    private var isShutDown = false

    override suspend fun drain(isLast: Boolean) = draining.withLock {
        while (!buffer.exhausted()) writeSome()
        if (isLast && !isShutDown && writer is RentStream) {
            isShutDown = true
            awaitOperation(writer::submitShutdownOutput)
        }
    }

    private suspend fun writeSome() {
        val bytes = buffer.peek().readByteArray(minOf(buffer.size, TRANSFER_BYTES.toLong()).toInt())
        IoBuffer.copyOf(bytes).use { source ->
            try {
                writes.await { writer.submitWriteAll(source, it) }
            } finally {
                // What a cancelled write left unsent stays for the next flush.
                buffer.skip((bytes.size - source.readableBytes()).toLong())
            }
        }
    }

    override fun onCancel() = writes.cancel()
}
