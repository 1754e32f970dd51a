package dev.ringlet.coroutines

import dev.ringlet.testing.Await
import dev.ringlet.testing.OnDrivers
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.launch
import java.util.concurrent.CompletableFuture
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.days

@OnDrivers
class RuntimeShutdownTest : CoroutineTest() {
    @OnDispatchers
    fun awaitShutdownReturnsWhenTheLoopsHaveEnded(kind: Kind) {
        val loops = runtime.loops()
        val ended = CompletableFuture<Boolean>()
        CoroutineScope(kind.of(runtime)).launch {
            runtime.awaitShutdown(1.days)
            ended.complete(loops.all { it.isTerminated })
        }
        assertTrue(Await.get(ended))
    }
}
