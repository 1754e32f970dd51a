package dev.ringlet.coroutines

import dev.ringlet.net.UnixServer
import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.launch
import org.junit.jupiter.api.io.TempDir
import java.net.UnixDomainSocketAddress
import java.nio.file.Path
import kotlin.io.path.exists
import kotlin.test.Test
import kotlin.test.assertEquals
import kotlin.test.assertFalse
import kotlin.time.Duration.Companion.hours

@OnDrivers
class ServeUnixTest : CoroutineTest() {
    @Test
    fun fileIsGoneAfterACancelAndAfterAShutdown(@TempDir folder: Path) = on {
        val address = UnixDomainSocketAddress.of(folder.resolve("s"))
        for (isCancelled in listOf(true, false)) {
            val bound = CompletableDeferred<UnixServer>()
            val call = launch {
                serveUnix(address, onBound = bound::complete) { stream ->
                    stream.writeAll(buffer("hi"))
                    stream.awaitServerStop()
                }
            }
            val server = bound.await()
            connectUnix(address).use { client ->
                assertEquals("hi", client.readExact(buffer(2), 2).buffer().text())
                if (isCancelled) call.cancelAndJoin() else server.shutdown(1.hours)
                assertFalse(address.path.exists())
                assertEquals(-1, client.read(buffer(1)).count())
            }
            call.join()
        }
    }
}
