package dev.ringlet.ktor.http

/** The sizes that a request's head may reach. The header limits hold for its trailers too. */
internal class HeadLimits(val requestLineBytes: Int, val headerBytes: Int, val headerCount: Int)
