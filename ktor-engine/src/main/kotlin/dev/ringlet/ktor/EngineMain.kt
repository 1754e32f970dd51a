package dev.ringlet.ktor

import dev.ringlet.coroutines.RingIO
import dev.ringlet.ktor.server.PemSection
import dev.ringlet.ktor.server.build
import dev.ringlet.tls.TlsProvider
import io.ktor.server.config.ApplicationConfig
import io.ktor.server.engine.CommandLineConfig
import io.ktor.server.engine.EmbeddedServer
import io.ktor.server.engine.loadCommonConfiguration
import kotlinx.coroutines.Dispatchers
import kotlin.reflect.KMutableProperty0
import kotlin.time.Duration

/**
 * Starts the application that Ktor's configuration file and command line describe. The settings of
 * [RingletConfiguration] go under `ktor.deployment` by the same names, and PEM files under `ktor.security.pem`. Any
 * thread but a loop's may use it.
 */
public object EngineMain {
    /** Serves until the server is stopped. */
    @JvmStatic
    public fun main(args: Array<String>) {
        createServer(args).start(wait = true)
    }

    /** Returns the server that [main] would start. */
    public fun createServer(args: Array<String>): EmbeddedServer<RingletApplicationEngine, RingletConfiguration> {
        val asGiven = runCatching { CommandLineConfig(args) }
        val commandLine = asGiven.getOrElse { forPemAlone(args, it) }
        val config = commandLine.rootConfig.environment.config
        return EmbeddedServer(commandLine.rootConfig, Ringlet) {
            takeFrom(commandLine.engineConfig)
            load(config)
            val pem = PemSection(config)
            if (pem.isPresent) {
                val address = connectors.first().host
                if (asGiven.isFailure) connectors.clear()
                sslConnector(pem.toTls().build(tlsProvider, headerTimeout)) {
                    host = address
                    port = pem.port()
                }
            }
        }
    }

    /** Ktor reads no configuration that lacks a port it knows, so it gets one, whose connector is then left out. */
    private fun forPemAlone(args: Array<String>, failure: Throwable): CommandLineConfig {
        val message = failure.message.orEmpty()
        if (message.startsWith("SSL requires keystore")) {
            throw IllegalArgumentException(
                "$message. For PEM files, set ${PemSection.NAME}.port and no sslPort",
                failure,
            )
        }
        if (!message.startsWith("Neither port")) throw failure
        return CommandLineConfig(args + "-port=0").also {
            if (!PemSection(it.rootConfig.environment.config).isPresent) throw failure
        }
    }

    private fun RingletConfiguration.load(config: ApplicationConfig) {
        if (config.keys().any { it.startsWith("$DEPLOYMENT.") }) loadCommonConfiguration(config.config(DEPLOYMENT))
        val numbers =
            listOf(::maxConnections, ::maxRequestLineBytes, ::maxHeaderBytes, ::maxHeaderCount, ::maxConcurrentStreams)
        for (setting in numbers) config.read(setting, "a whole number", String::toIntOrNull)
        for (setting in listOf(::http2StreamWindow, ::http2ConnectionWindow)) {
            config.read(setting, "a whole number", String::toIntOrNull)
        }
        for (setting in listOf(::enableHttp2, ::enableH2c)) config.read(setting, "true or false", SWITCHES::get)
        for (setting in listOf(::headerTimeout, ::idleTimeout, ::disconnectGrace)) {
            config.read(setting, "a duration such as 500ms, 30s, 2m or infinite", ::duration)
        }
        config.read(::tlsProvider, "jdk or conscrypt") { text ->
            TlsProvider.entries.find { it.name.lowercase() == text }
        }
        config.read(::handlerDispatcher, "RingIO, IO or Default") {
            val dispatchers = mapOf(
                "ringio" to Dispatchers.RingIO,
                "io" to Dispatchers.IO,
                "default" to Dispatchers.Default,
            )
            dispatchers[it.removePrefix("dispatchers.").filter(Char::isLetter)]
        }
    }

    private fun duration(text: String): Duration? {
        if (text == "infinite") return Duration.INFINITE
        val short = UNIT_WORD.replace(text) { UNITS[it.value.removeSuffix("s")] ?: it.value }
        return Duration.parseOrNull(short.replace(" ", ""))
    }

    private fun <T> ApplicationConfig.read(setting: KMutableProperty0<T>, expected: String, parse: (String) -> T?) {
        val key = "$DEPLOYMENT.${setting.name}"
        val text = propertyOrNull(key)?.getString() ?: return
        setting.set(requireNotNull(parse(text.trim().lowercase())) { "$key must be $expected, but is '$text'" })
    }

    private const val DEPLOYMENT = "ktor.deployment"
    private val SWITCHES =
        mapOf("true" to true, "yes" to true, "on" to true, "false" to false, "no" to false, "off" to false)
    private val UNIT_WORD = Regex("[a-z]+")
    private val UNITS =
        mapOf("milli" to "ms", "millisecond" to "ms", "second" to "s", "minute" to "m", "hour" to "h", "day" to "d")
}
