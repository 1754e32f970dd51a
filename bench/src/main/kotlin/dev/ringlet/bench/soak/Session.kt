package dev.ringlet.bench.soak

import kotlin.random.Random
import kotlin.time.Duration
import kotlin.time.Duration.Companion.milliseconds
import kotlin.time.TimeSource

// More than the socket buffers hold.
private const val FLOOD_BYTES = 512 * 1024L

/** One direction of a connection: bytes in which a gap, a repeat or another's byte shows. One sender, one receiver. */
internal class Direction(val plannedBytes: Long, private val key: Long) {
    @Volatile
    var made = 0L
        private set

    @Volatile
    private var checked = 0L

    @Volatile
    var isWhole = false

    private fun at(offset: Long) = ((key + offset) * -0x61c8864680b583ebL).let {
        (it xor (it ushr 29)) * it ushr 56
    }.toByte()

    fun next(count: Int): ByteArray {
        val start = made
        made = start + count
        return ByteArray(count) { at(start + it) }
    }

    fun check(bytes: ByteArray) {
        val start = checked
        for (index in bytes.indices) {
            if (bytes[index] != at(start + index)) throw SoakFailure("wrong byte at offset ${start + index} of $this")
        }
        checked = start + bytes.size
    }

    /** The same bytes from their start. */
    fun again() = Direction(plannedBytes, key)

    fun checkEnd() {
        if (!isWhole || checked != made) throw SoakFailure("the stream ended early: $this")
    }

    override fun toString() = "$checked of $made bytes"
}

/** The plan of one connection, which its two ends share so that each knows what to expect. Any thread may use it. */
internal class Session(val id: Long, endless: Boolean, random: Random, clock: TimeSource = TimeSource.Monotonic) {
    val isTls = random.nextInt(4) == 0

    /** Whether an end may shut its output down while the other still writes, which Conscrypt does not allow. */
    val halfCloses = !isTls || random.nextBoolean()

    /** For how long the client reads nothing while the server floods it, or null. It can exceed [PATIENCE]. */
    val stall: Duration? = if (!endless && random.nextInt(32) == 0) random.size(17).milliseconds else null
    val clientSeed = random.nextLong()
    val serverSeed = random.nextLong()

    val up = Direction(if (endless) Long.MAX_VALUE else random.size(18).toLong(), random.nextLong())
    val down = Direction(
        if (endless) Long.MAX_VALUE else random.size(18) + if (stall == null) 0 else FLOOD_BYTES,
        random.nextLong(),
    )

    /** Whether an end is to break the connection off, and which. */
    val brokenByClient: Boolean? = if (endless || random.nextInt(3) > 0) null else random.nextBoolean()

    /** Set just before that happens. Until then every failure is a fault. */
    @Volatile
    var isBroken = false

    private val born = clock.markNow()

    @Volatile
    private var lastProgress = Duration.ZERO

    val idleTime: Duration get() = born.elapsedNow() - lastProgress

    fun progressed() {
        lastProgress = born.elapsedNow()
    }

    override fun toString() = "connection $id (TLS: $isTls, stall: $stall, up $up, down $down, broken off: $isBroken)"
}

/** From 1 to 2 to the power of [maxBits], with each order of magnitude as likely as the next. */
internal fun Random.size(maxBits: Int): Int = 1 + nextInt(1 shl nextInt(maxBits + 1))

/** A generator of its own for another coroutine, whose choices then depend on the seed and not on timing. */
internal fun Random.fork(): Random = Random(nextLong())
