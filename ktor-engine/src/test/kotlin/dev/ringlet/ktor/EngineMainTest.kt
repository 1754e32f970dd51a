package dev.ringlet.ktor

import dev.ringlet.coroutines.RingIO
import dev.ringlet.ktor.support.LOOPBACK
import dev.ringlet.ktor.support.TestServer
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import io.ktor.server.application.Application
import io.ktor.server.routing.routing
import kotlinx.coroutines.Dispatchers
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import kotlin.io.path.writeText
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.time.Duration
import kotlin.time.Duration.Companion.seconds

fun Application.configuredModule() {
    routing { basicRoutes() }
}

class EngineMainTest {
    @Test
    fun servesTheModulesAndSettingsOfAConfigurationFile(@TempDir directory: Path) {
        val file = directory.resolve("application.conf")
        file.writeText(
            """
            ktor.application.modules = [dev.ringlet.ktor.EngineMainTestKt.configuredModule]
            ktor.deployment {
              host = "$LOOPBACK"
              port = 0
              shutdownGracePeriod = 7
              maxRequestLineBytes = " 30 "
              headerTimeout = 1M 30 s
              idleTimeout = 2 Minutes 30 Seconds
              disconnectGrace = Infinite
              handlerDispatcher = IO
              enableHttp2 = Off
              enableH2c = true
              maxConcurrentStreams = 7
            }
            """.trimIndent(),
        )
        val server = EngineMain.createServer(arrayOf("-config=$file")).start()
        val started = TestServer(server, emptyList())
        try {
            assertEquals("hello", started.get("/").body())
            assertEquals(414, started.connect().exchange(head("GET /${"a".repeat(30)}")).status)
            val settings = server.engineConfig.run {
                listOf(shutdownGracePeriod, headerTimeout, disconnectGrace, handlerDispatcher)
            }
            assertEquals(listOf(7L, 90.seconds, Duration.INFINITE, Dispatchers.IO), settings)
            val http2 = server.engineConfig.run { listOf(enableHttp2, enableH2c, maxConcurrentStreams) }
            assertEquals(listOf(false, true, 7), http2)
            assertEquals(150.seconds, server.engineConfig.idleTimeout)
        } finally {
            started.close()
        }
    }

    @Test
    fun ringIoMayBeTheHandlerDispatcherHoweverItIsSpelt() {
        for (name in listOf("RingIO", " ringio ", "ring-io", "Dispatchers.RingIO")) {
            val server = EngineMain.createServer(arrayOf("-port=0", "-P:ktor.deployment.handlerDispatcher=$name"))
            assertEquals(Dispatchers.RingIO, server.engineConfig.handlerDispatcher)
        }
    }

    @Test
    fun commandLineAloneIsEnough() {
        assertEquals(8081, EngineMain.createServer(arrayOf("-port=8081")).engineConfig.connectors.single().port)
    }

    @Test
    fun unreadableSettingIsNamed() {
        val failure = assertFailsWith<IllegalArgumentException> {
            EngineMain.createServer(arrayOf("-port=0", "-P:ktor.deployment.idleTimeout=soon"))
        }
        assertContains(failure.message.orEmpty(), "ktor.deployment.idleTimeout must be a duration")
    }
}
