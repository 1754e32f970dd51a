package dev.ringlet.bench.soak

import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import java.nio.file.Path
import java.security.KeyStore
import javax.net.ssl.KeyManagerFactory
import javax.net.ssl.SSLContext
import javax.net.ssl.TrustManagerFactory
import kotlin.io.path.createTempDirectory
import kotlin.time.toJavaDuration

internal const val TLS_HOST = "localhost"

private const val PASSWORD = "throwaway"

/** Settings for both ends of a connection, with a new certificate that they alone trust. */
internal class SelfSigned {
    private val store = newStore()

    private val conscrypts = patient(
        TlsConfig.builder().provider(TlsProvider.CONSCRYPT).keys(store, PASSWORD.toCharArray()).trust(store),
    )
    private val jdks = patient(TlsConfig.builder(jdkContext()))

    val configs = listOf(jdks, conscrypts)

    fun configFor(session: Session): TlsConfig = if (session.halfCloses) jdks else conscrypts

    private fun patient(builder: TlsConfig.Builder) =
        builder.handshakeTimeout(PATIENCE.toJavaDuration()).closeTimeout(PATIENCE.toJavaDuration()).build()

    private fun jdkContext() = SSLContext.getInstance("TLS").apply {
        val keys = KeyManagerFactory.getInstance("SunX509").apply { init(store, PASSWORD.toCharArray()) }
        val trust = TrustManagerFactory.getInstance("PKIX").apply { init(store) }
        init(keys.keyManagers, trust.trustManagers, null)
        // The JDK's 20,480 sessions take minutes to fill, which would look like a leak.
        serverSessionContext.sessionCacheSize = 100
        clientSessionContext.sessionCacheSize = 100
    }
}

private fun newStore(): KeyStore {
    val folder = createTempDirectory("soak").toFile()
    try {
        val file = folder.resolve("keys.p12")
        val options =
            "-genkeypair -keyalg EC -dname CN=$TLS_HOST -ext san=dns:$TLS_HOST,ip:${ANY_PORT.address.hostAddress} " +
                "-storepass $PASSWORD -keystore"
        val keytool = Path.of(System.getProperty("java.home"), "bin", "keytool")
        val process = ProcessBuilder(
            listOf("$keytool") + options.split(' ') + "$file",
        ).redirectErrorStream(true).start()
        val output = process.inputReader().use { it.readText() }
        check(process.waitFor() == 0) { "keytool failed: $output" }
        return KeyStore.getInstance(file, PASSWORD.toCharArray())
    } finally {
        folder.deleteRecursively()
    }
}
