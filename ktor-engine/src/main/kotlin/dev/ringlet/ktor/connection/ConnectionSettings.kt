package dev.ringlet.ktor.connection

import dev.ringlet.ktor.http.HeadLimits
import io.ktor.util.logging.Logger
import kotlin.time.Duration

/** What the connections of one engine share, fixed when it starts. */
internal class ConnectionSettings(
    val limits: HeadLimits,
    val headerTimeout: Duration,
    val idleTimeout: Duration,
    val disconnectGrace: Duration,
    val log: Logger,
)
