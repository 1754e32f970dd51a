package dev.ringlet.examples.service

import dev.ringlet.tls.TlsConfig
import io.ktor.network.tls.certificates.buildKeyStore
import io.ktor.network.tls.extensions.HashAlgorithm
import io.ktor.network.tls.extensions.SignatureAlgorithm
import java.net.InetAddress
import java.nio.file.Files
import java.nio.file.Path
import java.security.KeyStore
import java.util.Base64
import java.util.UUID
import kotlin.io.path.writeText

/** A self-signed certificate for localhost and [address]. Its key never leaves memory, and closing deletes [file]. */
internal class Certificate(address: InetAddress) : AutoCloseable {
    private val secret = UUID.randomUUID().toString()
    private val alias = "service"

    private val keys: KeyStore = buildKeyStore {
        certificate(alias) {
            password = secret
            sign = SignatureAlgorithm.ECDSA
            hash = HashAlgorithm.SHA256
            keySizeInBits = 256
            daysValid = 365
            domains = listOf("localhost")
            ipAddresses = listOf(address, InetAddress.getLoopbackAddress()).distinct()
        }
    }

    /** The public half in PEM form, for clients to trust. */
    val file: Path = Files.createTempFile("ringlet-service", ".pem").apply {
        val text = Base64.getMimeEncoder(64, "\n".toByteArray()).encodeToString(keys.getCertificate(alias).encoded)
        writeText("-----BEGIN CERTIFICATE-----\n$text\n-----END CERTIFICATE-----\n")
    }

    fun addTo(tls: TlsConfig.Builder) {
        tls.keys(keys, secret.toCharArray())
    }

    override fun close() {
        Files.deleteIfExists(file)
    }
}
