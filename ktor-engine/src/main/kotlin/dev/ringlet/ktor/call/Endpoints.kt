package dev.ringlet.ktor.call

import java.net.InetSocketAddress

/** The scheme and the two ends of a connection. */
internal class Endpoints(val scheme: String, val local: InetSocketAddress, val remote: InetSocketAddress)
