package dev.ringlet.bench.soak

import kotlin.random.Random
import kotlin.time.Duration
import kotlin.time.TimeSource

/** One direction of a connection: bytes in which a gap, a repeat or another's byte shows. One sender, one receiver. */
internal class Direction(val plannedBytes: Long) {
    private val key = Random.nextLong()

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

    fun checkEnd() {
        if (!isWhole || checked != made) throw SoakFailure("the stream ended early: $this")
    }

    override fun toString() = "$checked of $made bytes"
}

/** The plan of one connection, which its two ends share so that each knows what to expect. Any thread may use it. */
internal class Session(val id: Long, endless: Boolean, clock: TimeSource = TimeSource.Monotonic) {
    val up = Direction(if (endless) Long.MAX_VALUE else randomSize(18).toLong())
    val down = Direction(if (endless) Long.MAX_VALUE else randomSize(18).toLong())

    /** Whether an end is to break the connection off, and which. */
    val brokenByClient: Boolean? = if (endless || Random.nextInt(3) > 0) null else Random.nextBoolean()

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

    override fun toString() = "connection $id (up $up, down $down, broken off: $isBroken)"
}

/** From 1 to 2 to the power of [maxBits], with each order of magnitude as likely as the next. */
internal fun randomSize(maxBits: Int): Int = 1 + Random.nextInt(1 shl Random.nextInt(maxBits + 1))
