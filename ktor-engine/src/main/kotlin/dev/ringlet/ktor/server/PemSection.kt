package dev.ringlet.ktor.server

import dev.ringlet.tls.TlsConfig
import io.ktor.server.config.ApplicationConfig
import io.ktor.server.config.tryGetString
import java.nio.file.Path

/**
 * The part of a configuration file that describes an HTTPS connector with PEM files. It has a port of its own, since Ktor
 * refuses an `sslPort` that comes without a key store.
 */
internal class PemSection(private val config: ApplicationConfig) {
    private val given = config.keys().filter { it.startsWith("$NAME.") }.map { it.removePrefix("$NAME.") }

    val isPresent: Boolean get() = given.isNotEmpty()

    fun port(): Int = required("port").let { text ->
        requireNotNull(text.toIntOrNull()?.takeIf { it in 0..65_535 }) {
            "$NAME.port must be from 0 to 65535, but is '$text'"
        }
    }

    fun toTls(): TlsConfig.Builder {
        // A misspelt "trust" would otherwise let every client in.
        given.forEach { require(it in KEYS) { "$NAME has no setting '$it'; its settings are $KEYS" } }
        val chain = Path.of(required("certificateChain"))
        val key = optional("privateKey")?.let(Path::of) ?: chain
        val password = optional("privateKeyPassword")?.toCharArray()
        val tls = TlsConfig.builder()
        if (password == null) tls.pemKeys(chain, key) else tls.pemKeys(chain, key, password)
        if ("trust" in given) tls.pemTrust(Path.of(required("trust"))).clientAuth(TlsConfig.ClientAuth.REQUIRED)
        config.propertyOrNull("$NAME.enabledProtocols")?.let { tls.protocols(*it.getList().toTypedArray()) }
        return tls
    }

    private fun optional(key: String): String? = config.tryGetString("$NAME.$key")?.trim()?.ifEmpty { null }

    private fun required(key: String): String = requireNotNull(optional(key)) { "$NAME.$key must have a value" }

    companion object {
        const val NAME: String = "ktor.security.pem"
        private val KEYS =
            listOf("port", "certificateChain", "privateKey", "privateKeyPassword", "trust", "enabledProtocols")
    }
}
