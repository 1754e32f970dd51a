package dev.ringlet.ktor

import dev.ringlet.http.ClientRequest
import dev.ringlet.http.HttpClient
import dev.ringlet.ktor.call.ConnectionPoint
import dev.ringlet.ktor.support.LOOPBACK
import dev.ringlet.testing.Authority
import dev.ringlet.testing.Await
import dev.ringlet.tls.TlsConfig
import dev.ringlet.tls.TlsProvider
import io.ktor.server.application.Application
import io.ktor.server.engine.ConnectorType
import io.ktor.server.engine.EmbeddedServer
import io.ktor.server.engine.embeddedServer
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.routing
import kotlinx.coroutines.runBlocking
import org.junit.jupiter.api.io.TempDir
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource
import java.io.IOException
import java.nio.file.Path
import kotlin.io.path.writeText
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith

fun Application.tlsModule() {
    routing {
        get("/") {
            val session = (call.request.local as ConnectionPoint).exchange.tlsSession()
            val provider = if ("conscrypt" in session!!.javaClass.name) "CONSCRYPT" else "JDK"
            val client = call.request.clientCertificates.firstOrNull()?.subjectX500Principal
            call.respondText("${call.request.local.scheme} ${session.protocol} $provider $client")
        }
    }
}

class PemTest(@param:TempDir private val directory: Path) {
    private val authority = Authority(directory, "ca")
    private val shown = authority.issue("server")
    private val anonymous get() = TlsConfig.builder().pemTrust(authority.root())

    private fun EmbeddedServer<*, *>.serving(test: (url: String, types: List<ConnectorType>) -> Unit) {
        try {
            val connectors = runBlocking { start().engine.resolvedConnectors() }
            assertEquals(setOf(LOOPBACK), connectors.map { it.host }.toSet())
            test("https://$LOOPBACK:${connectors.last().port}/", connectors.map { it.type })
        } finally {
            stop(0, 60_000)
        }
    }

    private fun fetch(url: String, tls: TlsConfig.Builder) = HttpClient.builder().tls(tls.build()).build().use {
        it.fetchAsync(ClientRequest.get(url)).apply { Await.get(settled()) }
    }

    private fun fromFile(text: String): EmbeddedServer<*, *> {
        val file = directory.resolve("application.conf")
        file.writeText(
            "ktor.application.modules = [dev.ringlet.ktor.PemTestKt.tlsModule]\n" +
                "ktor.deployment.host = \"$LOOPBACK\"\n$text",
        )
        return EngineMain.createServer(arrayOf("-config=$file"))
    }

    @ParameterizedTest
    @EnumSource
    fun aConnectorTakesATlsConfig(provider: TlsProvider) = embeddedServer(Ringlet, configure = {
        tlsProvider = provider
        sslConnector(shown.addTo(TlsConfig.builder()).build()) {
            host = LOOPBACK
            port = 0
        }
    }) { tlsModule() }.serving { url, _ ->
        assertEquals("https TLSv1.3 $provider null", fetch(url, anonymous).join().text())
    }

    @Test
    fun aFileMayDescribeHttpsAlone() {
        Authority.openssl(directory, "pkey -in ${shown.key()} -aes256 -passout pass:secret -out locked.key")
        fromFile(
            """
            ktor.deployment.tlsProvider = " Conscrypt"
            ktor.security.pem {
              port = 0
              certificateChain = " ${shown.chain()} "
              privateKey = "$directory/locked.key"
              privateKeyPassword = secret
              trust = "${authority.root()}"
              enabledProtocols = [TLSv1.2]
            }
            """,
        ).serving { url, types ->
            assertEquals(listOf(ConnectorType.HTTPS), types)
            val known = authority.issue("client").addTo(anonymous)
            assertEquals("https TLSv1.2 CONSCRYPT CN=client", fetch(url, known).join().text())
            Await.failure(IOException::class.java, fetch(url, anonymous))
        }
    }

    @Test
    fun aFileMayDescribeHttpsBesideHttp() = fromFile(
        """
        ktor.deployment.port = 0
        ktor.security.pem { port = 0, certificateChain = "${shown.chain()}", privateKey = "${shown.key()}" }
        """,
    ).serving { url, types ->
        assertEquals(listOf(ConnectorType.HTTP, ConnectorType.HTTPS), types)
        assertEquals("https TLSv1.3 JDK null", fetch(url, anonymous).join().text())
    }

    @Test
    fun aMistakeInTheFileIsNamed() {
        val files = "certificateChain = \"${shown.chain()}\", privateKey = \"${shown.key()}\""
        mapOf(
            "" to "Neither port nor sslPort",
            "ktor.security.pem { $files }" to "ktor.security.pem.port must have a value",
            "ktor.security.pem { port = 0, $files, trustStore = ca }" to "no setting 'trustStore'",
            "ktor.security.pem { port = 0, $files, trust = \"\" }" to "trust must have a value",
            "ktor.security.pem { port = 0, certificateChain = nowhere.pem }" to "nowhere.pem does not exist",
            "ktor.deployment.sslPort = 0\nktor.security.pem { $files }" to "set ktor.security.pem.port",
        ).forEach { (text, cause) ->
            assertContains(assertFailsWith<IllegalArgumentException> { fromFile(text) }.message.orEmpty(), cause)
        }
    }
}
