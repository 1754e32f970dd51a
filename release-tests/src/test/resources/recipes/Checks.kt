import java.util.concurrent.atomic.AtomicInteger
import kotlin.io.path.listDirectoryEntries
import kotlin.io.path.readLines
import kotlin.io.path.readText
import kotlin.random.Random
import kotlin.test.assertContentEquals
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertNull
import kotlin.test.assertTrue
import kotlin.time.Duration.Companion.microseconds
import kotlin.time.Duration.Companion.milliseconds

/** `RecipesPageTest` compiles this with the page's code, and adds the imports that the docs imply. */
class Checks(private val runtime: RingRuntime, private val folder: Path) {
    private val path = folder.resolve("file")

    fun appendsKeepEveryEntry() = runRing(runtime) {
        val entries = List(40) { "entry $it" }
        for (half in entries.chunked(20)) {
            openJournal(path).use { journal ->
                coroutineScope { for (entry in half) launch { appendDurably(journal, "$entry\n".toByteArray()) } }
                callBlocking { InJava().appendDurably(journal, "java\n".toByteArray()) }
            }
        }
        assertEquals((entries + "java" + "java").sorted(), path.readLines().sorted())
    }

    fun aReaderSeesOnlyWholeReplacements() = runRing(runtime) {
        val versions = List(10) { "$it".repeat(100_000 - it) }
        replace(path, versions[0].toByteArray())
        val reader = launch(Dispatchers.IO) { while (isActive) assertTrue(path.readText() in versions) }
        for ((inKotlin, inJava) in versions.chunked(2)) {
            replace(path, inKotlin.toByteArray())
            assertTrue(inKotlin == path.readText())
            callBlocking { InJava().replace(runtime.next(), path, inJava.toByteArray()) }
            assertTrue(inJava == path.readText())
        }
        reader.cancelAndJoin()
        assertEquals(listOf(path), folder.listDirectoryEntries())
    }

    fun timeoutsShiftNoReply() = connected { client, server ->
        val reader = BufferedRentReader(server)
        val writer = MessageWriter(server)
        val echoing = launch {
            while (true) {
                writer.send(LengthPrefix.INT.frame(reader.readFrame(LengthPrefix.INT, 1 shl 20) ?: break))
                if (Random.nextInt(50) == 0) delay(3)
            }
        }
        val dispatchers = listOf(runtime.dispatcher, runtime.balancedDispatcher, Dispatchers.Default)
        val timedOut = AtomicInteger()
        List(48) { caller ->
            launch(dispatchers[caller % 3]) {
                val random = Random(caller)
                var call = 0
                while (call++ < 100 || timedOut.get() < 500) {
                    // The large requests fill the writer's queue, so that some callers time out while they wait for it.
                    val request = "$caller/$call".toByteArray() + ByteArray(if (call % 8 == 0) 40_000 else 0)
                    val timeout = random.nextInt(1, 10_000).microseconds
                    val reply = when (random.nextInt(5)) {
                        0 -> client.ask(request)
                        1, 2 -> withTimeoutOrNull(timeout) { client.ask(request) }
                        else -> withDeadlineOrNull(timeout) { client.ask(request) }
                    }
                    if (reply == null) timedOut.incrementAndGet() else assertContentEquals(request, reply)
                }
            }
        }.joinAll()
        client.ask(ByteArray(1))
        echoing.cancelAndJoin()

        // No timeout has lost a place, so all of them can be taken at once.
        val callers = List(BOUND) { launch { client.ask(ByteArray(1)) } }
        repeat(BOUND) { reader.readFrame(LengthPrefix.INT, 1) }
        callers.forEach { it.cancelAndJoin() }
    }

    fun callersThatLeftStillCountAgainstTheBound() = connected { client, server ->
        val reader = BufferedRentReader(server)
        val callers = List(BOUND) { launch { client.ask(ByteArray(1)) } }
        repeat(BOUND) { reader.readFrame(LengthPrefix.INT, 1) }
        callers.forEach { it.cancelAndJoin() }
        assertNull(withDeadlineOrNull(50.milliseconds) { client.ask(ByteArray(1)) })
        client.close()
        assertNull(reader.readFrame(LengthPrefix.INT, 1))
    }

    fun theEndOfTheConnectionFailsEveryCaller() {
        val endings = listOf<suspend (SharedClient, TcpStream, Job) -> Unit>(
            { _, server, _ -> server.close() },
            { _, server, _ -> server.awaitShutdownOutput() },
            { _, server, _ -> IoBuffer.copyOf("this is no frame").use { server.writeAll(it) } },
            { client, _, _ -> client.close() },
            { _, _, scope -> scope.cancel() },
        )
        for (ending in endings) {
            val scope = Job()
            connected(scope) { client, server ->
                // The server reads nothing, so callers wait for a reply, for the writer's queue, and for room.
                val request = ByteArray(1 shl 20)
                val callers = List(2 * BOUND) {
                    launch(start = CoroutineStart.UNDISPATCHED) { assertFailsWith<IOException> { client.ask(request) } }
                }
                server.awaitReadable()
                ending(client, server, scope)
                callers.joinAll()
                assertFailsWith<IOException> { client.ask(request) }
            }
        }
    }

    private fun connected(scope: Job = Job(), check: suspend CoroutineScope.(SharedClient, TcpStream) -> Unit) =
        runRing(runtime) {
            listenTcp(InetSocketAddress("127.0.0.1", 0)).use { listener ->
                SharedClient(this + scope, connectTcp(listener.localAddress()), BOUND).use { client ->
                    listener.accept().use { server -> coroutineScope { check(client, server) } }
                }
            }
        }
}

private const val BOUND = 16
