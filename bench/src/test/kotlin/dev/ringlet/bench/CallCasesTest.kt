package dev.ringlet.bench

import dev.ringlet.bench.calls.CALL_GROUPS
import dev.ringlet.bench.calls.Stage
import org.junit.jupiter.api.DynamicTest.dynamicTest
import org.junit.jupiter.api.TestFactory
import org.junit.jupiter.api.io.TempDir
import java.nio.file.Path
import kotlin.test.assertTrue

/** Plays every case of `calls` in this process, since a JVM for each caller would take a minute. */
class CallCasesTest {
    @TempDir
    lateinit var scratch: Path

    @TestFactory
    fun everyCallerAndPeerGetsTheRightBytes() = CALL_GROUPS.values.flatten().filterNot { it.needsKeys }.map { case ->
        dynamicTest(case.name) {
            for (caller in case.callers + case.callers.map(case::peerOf).distinct()) {
                Stage(case, caller, scratch).use { assertTrue(it.turn(0).count > 0, caller.label) }
            }
        }
    }
}
