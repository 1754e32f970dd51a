package dev.ringlet.ktor.support

import dev.ringlet.DriverKind
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.EnumSource

/** The engines under test. Netty's shows that a behaviour is what Ktor's users already know. */
enum class Engine(val driver: DriverKind?) {
    IO_URING(DriverKind.IO_URING),
    NIO(DriverKind.NIO),
    NETTY(null),
}

@ParameterizedTest
@EnumSource(Engine::class)
annotation class OnEveryEngine

@ParameterizedTest
@EnumSource(Engine::class, names = ["IO_URING", "NIO"])
annotation class OnBothDrivers
