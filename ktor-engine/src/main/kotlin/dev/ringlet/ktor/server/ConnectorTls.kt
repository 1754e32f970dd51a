package dev.ringlet.ktor.server

import dev.ringlet.tls.TlsConfig
import io.ktor.server.engine.EngineSSLConnectorConfig
import java.security.KeyStore
import javax.net.ssl.KeyManager
import javax.net.ssl.KeyManagerFactory
import javax.net.ssl.SSLContext
import javax.net.ssl.TrustManagerFactory
import kotlin.time.Duration
import kotlin.time.Duration.Companion.days
import kotlin.time.toJavaDuration

/** Reads a connector as Ktor's other engines do: one with a trust store requires client certificates. */
internal fun EngineSSLConnectorConfig.toTlsConfig(handshakeTimeout: Duration): TlsConfig {
    val trusted = trustStore ?: trustStorePath?.let { KeyStore.getInstance(it, null as CharArray?) }
    require(trusted == null || trusted.size() > 0) {
        "The trust store shows no certificate, so no client could connect. " +
            "If its file needs a password, load it and set trustStore instead of trustStorePath"
    }
    val trustManagers = trusted?.let {
        TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm()).apply { init(it) }.trustManagers
    }
    val context = SSLContext.getInstance("TLS").apply { init(keyManagers(), trustManagers, null) }
    val builder = TlsConfig.builder(context)
        .applicationProtocols("http/1.1", "http/1.0")
        .handshakeTimeout(minOf(handshakeTimeout, 3650.days).toJavaDuration())
        .clientAuth(if (trusted == null) TlsConfig.ClientAuth.NONE else TlsConfig.ClientAuth.REQUIRED)
    enabledProtocols?.let { builder.protocols(*it.toTypedArray()) }
    return builder.build()
}

// The JDK's key managers choose among all the keys of a store, so they get a store with the named one alone.
private fun EngineSSLConnectorConfig.keyManagers(): Array<KeyManager> {
    require(keyStore.isKeyEntry(keyAlias)) {
        "The key store has no key called '$keyAlias'; its entries are ${keyStore.aliases().toList()}"
    }
    val password = privateKeyPassword()
    val single = KeyStore.getInstance("PKCS12").apply {
        load(null, null)
        setKeyEntry(keyAlias, keyStore.getKey(keyAlias, password), password, keyStore.getCertificateChain(keyAlias))
    }
    return KeyManagerFactory.getInstance("SunX509").apply { init(single, password) }.keyManagers
}
