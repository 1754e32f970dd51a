package dev.ringlet.os;

import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.testing.ChildJvm;
import dev.ringlet.testing.Setup;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@DisabledOnOs(OS.WINDOWS)
class SignalsTest {
    @ParameterizedTest
    @MethodSource("dev.ringlet.testing.Setup#drivers")
    void noSignalIsLostAndTermGetsItsUsualEffectBack(Setup setup) throws Exception {
        assertEquals("checked\nusual effect\n", new ChildJvm().on(setup).run(SignalChecks.class));
    }
}
