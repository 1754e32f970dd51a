package dev.ringlet.examples.kv

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.examples.NetworkProgram
import dev.ringlet.net.ServerOptions
import picocli.CommandLine.Command
import picocli.CommandLine.Option

// With a request of the largest size on each, their buffers still fit in the pool's default GiB.
private const val MAX_CLIENTS = 1024

@Command(
    name = "kv",
    description = ["An in-memory key-value server for Redis clients, with one shard on each loop and no locks."],
    footer = [
        "",
        "Commands: GET, SET (with EX, PX, NX, XX), DEL, INCR, DBSIZE, PING, ECHO, QUIT.",
        "A request may have $MAX_REQUEST_BYTES bytes and $MAX_ARGUMENTS words.",
        "An inline request may have $MAX_LINE_BYTES bytes, and its quotes know no escapes.",
        "It serves $MAX_CLIENTS clients at once, and further ones wait.",
        "Commands on one key run in order. Those on different keys, even in one DEL, may not.",
    ],
)
internal class KeyValueServer : NetworkProgram(6379) {
    @Option(
        names = ["--memory"],
        paramLabel = "MIB",
        description = ["Room for entries, split evenly among the shards."],
    )
    private var memory = heapMebibytes() / 4

    override fun run(runtime: RingRuntime) {
        val bytes = inRange("--memory", memory, 1, heapMebibytes() / 2).toLong() shl 20
        val shards = runtime.loops().let { loops -> loops.map { Shard(it, bytes / loops.size) } }
        val address = address()
        val options = ServerOptions.defaults().withMaxConnections(MAX_CLIENTS)
        runRing(runtime) {
            serveTcp(address, options, onBound = { serveUntilSignal(runtime, it) }) { serveClient(it, shards) }
        }
    }

    private fun heapMebibytes() = (Runtime.getRuntime().maxMemory() shr 20).toInt()
}
