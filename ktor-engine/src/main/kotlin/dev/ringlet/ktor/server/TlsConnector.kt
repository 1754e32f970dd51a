package dev.ringlet.ktor.server

import dev.ringlet.tls.TlsConfig
import io.ktor.server.engine.ConnectorType
import io.ktor.server.engine.EngineConnectorBuilder

/** An HTTPS connector with settings of the user's own, in place of Ktor's key store. */
internal class TlsConnector(val tls: TlsConfig) : EngineConnectorBuilder(ConnectorType.HTTPS)
