package dev.ringlet.bench.servers

import io.ktor.network.selector.SelectorManager
import io.ktor.network.sockets.Socket
import io.ktor.network.sockets.aSocket
import io.ktor.network.sockets.openReadChannel
import io.ktor.network.sockets.openWriteChannel
import io.ktor.network.sockets.port
import io.ktor.utils.io.readAvailable
import io.ktor.utils.io.writeFully
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.SupervisorJob
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking

/** Ktor's raw sockets on `Dispatchers.IO`, as its guide sets them up. Ktor turns on TCP_NODELAY itself. */
internal fun startKtorSockets(): Int {
    val listener = runBlocking {
        aSocket(SelectorManager(Dispatchers.IO)).tcp()
            .bind(ANY_LOOPBACK_PORT.hostString, 0) { backlogSize = BACKLOG }
    }
    val scope = CoroutineScope(Dispatchers.IO + SupervisorJob())
    scope.launch {
        while (true) {
            val socket = listener.accept()
            scope.launch { socket.use { echo(it) } }
        }
    }
    return listener.port
}

private suspend fun echo(socket: Socket) {
    val input = socket.openReadChannel()
    val output = socket.openWriteChannel(autoFlush = true)
    val bytes = ByteArray(BUFFER_BYTES)
    while (true) {
        val count = input.readAvailable(bytes)
        if (count < 0) break
        output.writeFully(bytes, 0, count)
    }
}
