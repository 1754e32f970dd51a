package dev.ringlet.examples.log

import dev.ringlet.RingRuntime
import dev.ringlet.coroutines.runRing
import dev.ringlet.coroutines.serveTcp
import dev.ringlet.examples.NetworkProgram
import dev.ringlet.net.ServerOptions
import kotlinx.coroutines.launch
import picocli.CommandLine.Command
import picocli.CommandLine.Option
import picocli.CommandLine.Parameters
import java.nio.file.Path

private const val MAX_CLIENTS = 256

@Command(
    name = "log",
    description = ["A durable message log, which producers append to and consumers tail."],
    footer = [
        "",
        "Each request is a line that ends with LF. Try them with: socat - TCP:127.0.0.1:7400",
        "  APPEND message  Answers 'OK offset' once the message is durable. Requests may be pipelined.",
        "  READ offset     Sends 'offset message' for each durable message from there on. It waits for",
        "                  new ones until the client sends more or ends its output.",
        "Anything else is answered with 'ERR reason', and ends the connection.",
        "",
        "Offsets count messages from 0. A message that got no answer may or may not be in the log.",
        "A message may have $MAX_MESSAGE_BYTES bytes, of any value but LF.",
        "Producers wait while $MAX_QUEUED messages are queued for the disk, or $MAX_UNANSWERED of their own are unanswered.",
        "It serves $MAX_CLIENTS clients at once, and further ones wait.",
        "It deletes no segment, and checks them all when it starts. It cuts an invalid last record,",
        "which is what a crash leaves, and refuses to start if an earlier one is damaged.",
    ],
)
internal class LogServer : NetworkProgram(7400) {
    @Parameters(paramLabel = "FOLDER", description = ["Where the log is kept. It is made if it is missing."])
    private lateinit var path: Path

    @Option(names = ["--segment"], paramLabel = "KIB", description = ["Size at which the next segment begins."])
    private var segment = 16 * 1024

    override fun run(runtime: RingRuntime) {
        val segmentBytes = inRange("--segment", segment, 1, 1024 * 1024) * 1024L
        val address = address()
        val options = ServerOptions.defaults().withMaxConnections(MAX_CLIENTS)
        runRing(runtime) {
            Folder.lock(path).use { folder ->
                val log = Log(folder, recover(folder, ::println), segmentBytes)
                launch {
                    serveTcp(address, options, onBound = { serveUntilSignal(runtime, it) }) { Client(it, log).serve() }
                    log.finish()
                }
                // If this throws, the server is cancelled, and the process ends with the cause.
                log.commitUntilFinished()
            }
        }
    }
}
