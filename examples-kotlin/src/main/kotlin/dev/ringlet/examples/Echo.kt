package dev.ringlet.examples

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.read
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.coroutines.writeAll
import dev.ringlet.io.IoBuffer
import dev.ringlet.net.TcpStream
import picocli.CommandLine.Command

@Command(name = "echo", description = ["Sends back whatever a TCP client sends. Written in Kotlin."])
internal class Echo : NetworkProgram(8080) {
    override fun run(runtime: RingRuntime) {
        val address = address()
        runRing(runtime) {
            serveTcp(address, onBound = { serveUntilSignal(runtime, it) }) { stream -> echo(stream) }
        }
    }
}

internal suspend fun echo(stream: TcpStream) {
    IoBuffer.allocate(16 * 1024).use { buffer ->
        while (true) {
            val (count, filled) = stream.read(buffer)
            if (count < 0) break
            stream.writeAll(filled)
        }
    }
}
