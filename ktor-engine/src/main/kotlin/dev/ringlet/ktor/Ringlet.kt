package dev.ringlet.ktor

import io.ktor.events.Events
import io.ktor.server.application.Application
import io.ktor.server.application.ApplicationEnvironment
import io.ktor.server.engine.ApplicationEngineFactory

/**
 * The engine to hand to Ktor: `embeddedServer(Ringlet, port = 8080) { ... }.start(wait = true)`. Any thread may use it.
 */
public object Ringlet : ApplicationEngineFactory<RingletApplicationEngine, RingletConfiguration> {
    override fun configuration(configure: RingletConfiguration.() -> Unit): RingletConfiguration =
        RingletConfiguration().apply(configure)

    override fun create(
        environment: ApplicationEnvironment,
        monitor: Events,
        developmentMode: Boolean,
        configuration: RingletConfiguration,
        applicationProvider: () -> Application,
    ): RingletApplicationEngine =
        RingletApplicationEngine(environment, monitor, developmentMode, configuration, applicationProvider)
}
