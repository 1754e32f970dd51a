package dev.ringlet.bench.calls

import dev.ringlet.DriverKind

/** The cases by group. A group shares its processes, and has its shortest operations first. */
internal val CALL_GROUPS: Map<String, List<CallCase>> = mapOf(
    "files" to FILE_READ_CASES + FILE_WRITE_CASES,
    "tcp" to TCP_CASES,
    "buffered" to BUFFERED_CASES,
    "adapters" to ADAPTER_CASES,
    "udp" to UDP_CASES + UDP_BATCH_CASES,
    "buffers" to BUFFER_CASES,
)

/**
 * One kind of work, as Ringlet does it and as its peer does.
 *
 * @property loopPeer the peer of callers that may not block
 * @property threadPeer the peer of a plain thread
 * @property targets the highest ratio allowed on io_uring, for some callers
 */
internal class CallCase(
    val name: String,
    val ours: Stage.() -> Work,
    val theirs: Stage.() -> Work,
    val targets: Map<Caller, Double> = mapOf(),
    val nioTargets: Map<Caller, Double> = mapOf(),
    val callers: List<Caller> = Caller.OURS,
    val drivers: List<DriverKind> = listOf(DriverKind.IO_URING, DriverKind.NIO),
    val needsKeys: Boolean = false,
    private val loopPeer: Caller = Caller.JDK_THREAD,
    private val threadPeer: Caller = Caller.JDK_THREAD,
) {
    fun peerOf(caller: Caller) = when (caller) {
        Caller.VIRTUAL -> Caller.JDK_VIRTUAL
        Caller.THREAD -> threadPeer
        else -> loopPeer
    }
}

internal infix fun List<Caller>.within(ratio: Double) = associateWith { ratio }

internal infix fun Caller.within(ratio: Double) = mapOf(this to ratio)

/** A size as the names of cases have it. */
internal fun sizeName(bytes: Int) = when {
    bytes % MIB == 0 -> "${bytes / MIB}m"
    bytes % KIB == 0 -> "${bytes / KIB}k"
    else -> "$bytes"
}

internal const val KIB = 1024
internal const val MIB = 1024 * KIB
