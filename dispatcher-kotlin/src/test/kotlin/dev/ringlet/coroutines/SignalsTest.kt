package dev.ringlet.coroutines

import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.withTimeout
import org.junit.jupiter.api.condition.DisabledOnOs
import org.junit.jupiter.api.condition.OS
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.minutes

/** These use signals that a process ignores by default. */
@OnDrivers
@DisabledOnOs(OS.WINDOWS)
class SignalsTest : CoroutineTest() {
    private suspend fun send(name: String) = callBlocking {
        ProcessBuilder("sh", "-c", "kill -$name ${ProcessHandle.current().pid()}").start().waitFor()
    }

    @Test
    fun signalThatACancelledCoroutineHeardGoesToTheNextWait() = on {
        val first = pending { awaitSignal("URG") }
        send("URG")
        first.await()
        subscribeToSignals("URG").use { witness ->
            send("URG")
            witness.next()
        }
        // The wait takes the kept signal as it starts, and its completion comes in a later task.
        val cancelled = pending { awaitSignal("URG") }
        cancelled.cancelAndJoin()
        assertTrue(cancelled.isCancelled)
        withTimeout(1.minutes) { awaitSignal("URG") }
    }

    @Test
    fun flowKeepsASignalThatComesWhileItsCollectorIsBusy() = on {
        val names = Channel<String>()
        val collecting = pending {
            signals("sigwinch", "CONT").collect { name ->
                if (name == "WINCH") send("CONT")
                names.send(name)
            }
        }
        send("WINCH")
        assertEquals(listOf("WINCH", "CONT"), List(2) { names.receive() })
        collecting.cancelAndJoin()
    }
}
