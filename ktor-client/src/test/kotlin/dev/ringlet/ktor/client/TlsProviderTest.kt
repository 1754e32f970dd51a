package dev.ringlet.ktor.client

import dev.ringlet.http.HttpServer
import dev.ringlet.testing.Certificates
import dev.ringlet.testing.RingTest
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.ktor.client.HttpClient
import io.ktor.client.request.get
import io.ktor.client.statement.bodyAsText
import kotlinx.coroutines.runBlocking
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFalse

class TlsProviderTest {
    @Test
    fun conscryptIsUsedOnlyWhenAskedFor() {
        // The server follows the client's order, which starts with AES-256 on the JDK and never does on Conscrypt.
        val serverTls = TlsConfig.builder(Certificates.server()).customizeParameters { it.useCipherSuitesOrder = false }
        val server = HttpServer.builder { it.respond(200, it.tlsSession()!!.cipherSuite) }.tls(serverTls.build())
        server.start(RingTest.ANY_PORT).use { started ->
            fun suiteWith(provider: TlsProvider?) = HttpClient(RingletClient) {
                engine {
                    tls = TlsConfig.builder().trust(Certificates.trustStore("ca")).build()
                    tlsProvider = provider
                }
            }.use { runBlocking { it.get("https://127.0.0.1:${started.port()}/").bodyAsText() } }
            assertEquals("TLS_AES_256_GCM_SHA384", suiteWith(null))
            assertFalse("AES_256" in suiteWith(TlsProvider.CONSCRYPT))
        }
    }
}
