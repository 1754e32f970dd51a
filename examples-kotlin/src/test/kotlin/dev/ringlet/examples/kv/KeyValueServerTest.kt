package dev.ringlet.examples.kv

import dev.ringlet.examples.support.ExampleTest
import dev.ringlet.testing.Await
import dev.ringlet.testing.RingTest
import java.net.Socket
import kotlin.random.Random
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertFalse

fun bulk(text: String) = "$${text.length}\r\n$text\r\n"

fun request(vararg words: String) = "*${words.size}\r\n" + words.joinToString("", transform = ::bulk)

class KeyValueServerTest : ExampleTest() {
    private val server by lazy { serve(KeyValueServer::class.java, "--memory=4") }

    private fun connect() = dial(server.address())

    private fun Socket.send(text: String) = getOutputStream().write(text.toByteArray(Charsets.ISO_8859_1))

    private fun Socket.take(count: Int) = getInputStream().readNBytes(count).toString(Charsets.ISO_8859_1)

    private fun Socket.expect(requests: String, replies: String) {
        val sending = RingTest.inBackground { send(requests) }
        assertEquals(replies, take(replies.length))
        Await.get(sending)
    }

    private fun Socket.ask(line: String): String {
        send("$line\r\n")
        return generateSequence { take(1) }.takeWhile { it != "\n" && it != "" }.joinToString("").trim()
    }

    @Test
    fun `answers a pipeline in order, and a bad command with an error`() {
        val binary = Random(1).nextBytes(300_000).toString(Charsets.ISO_8859_1)
        val talk = listOf(
            "ping\r\n" to "+PONG\r\n",
            "\nPING 'a b'\n" to bulk("a b"),
            "GET a\r\n" to "$-1\r\n",
            request("SET", "\r\n\u00ff", binary) + request("GET", "\r\n\u00ff") to "+OK\r\n" + bulk(binary),
            "SET a 1 XX\r\nSET a 1 nx\r\nSET a 2 NX\r\nINCR a\r\n" to "$-1\r\n+OK\r\n$-1\r\n:2\r\n",
            "SET b 01\r\nINCR b\r\n" to "+OK\r\n-ERR value is not an integer or out of range\r\n",
            "SET b ${Long.MAX_VALUE}\r\nINCR b\r\n" to "+OK\r\n-ERR increment or decrement would overflow\r\n",
            "SET a 1 EX\r\nSET a 1 NX XX\r\nSET a 1 EX 1 PX 1\r\n" to "-ERR syntax error\r\n".repeat(3),
            "SET a 1 EX 0\r\nSET a 1 EX ${Long.MAX_VALUE}\r\n" to
                "-ERR invalid expire time in 'set' command\r\n".repeat(2),
            "GET\r\n" to "-ERR wrong number of arguments for 'get' command\r\n",
            request("x\r\n+OK") to "-ERR unknown command 'x  +ok'\r\n",
            "DEL a b c a\r\nDBSIZE\r\nCOMMAND DOCS\r\n" to ":2\r\n:1\r\n*0\r\n",
            (0..<3000).joinToString("") { "INCR n${it % 3}\r\n" } to
                (0..<3000).joinToString("") { ":${it / 3 + 1}\r\n" },
            "QUIT\r\nPING\r\n" to "+OK\r\n",
        )
        val client = connect()
        client.expect(talk.joinToString("") { it.first }, talk.joinToString("") { it.second })
        assertEquals("", client.take(1))
    }

    @Test
    fun `keys expire untouched, and give their room back`() {
        val client = connect()
        client.expect(
            "SET kept 1 PX 20\r\nSET kept 2\r\nSET long 1 EX 3600\r\nSET a 1 PX 40\r\nSET b 1 PX 40\r\n",
            "+OK\r\n".repeat(5),
        )
        Await.that("two keys have expired") { client.ask("DBSIZE") == ":2" }
        client.expect("GET a\r\nGET b\r\nGET kept\r\nGET long\r\n", "$-1\r\n$-1\r\n" + bulk("2") + bulk("1"))

        val value = "v".repeat(16_000)
        val refused = (0..300).first { client.ask("SET k$it $value").startsWith("-OOM") }
        for (key in 0..<refused) assertEquals("+OK", client.ask("SET k$key $value PX 1"))
        Await.that("they have expired too") { client.ask("DBSIZE") == ":2" }
        assertEquals("+OK", client.ask("SET k$refused $value"))
    }

    @Test
    fun `a malformed, oversized or stalled client costs the others nothing`() {
        val good = connect()
        val big = "v".repeat(400_000)
        good.expect(request("SET", "big", big), "+OK\r\n")
        // Its replies are many times the server's heap, and it reads none.
        connect().send("GET big\r\n".repeat(2000))
        connect().send("*2\r\n$3\r\nGET\r\n$400000\r\nhalf")
        for (bad in listOf("*x\r\n", request("SET", "big", big + big), "POST / HTTP/1.1\r\n\r\nDEL big\r\n")) {
            val client = connect()
            client.expect("PING\r\n$bad", "+PONG\r\n-ERR Protocol error: ")
            assertEquals(1, client.take(1000).count { it == '\n' })
        }
        good.expect("GET big\r\n", bulk(big))
    }

    @Test
    fun `serves redis-cli and redis-benchmark`() {
        val address = arrayOf("-h", "127.0.0.1", "-p", "${server.address().port}")
        val script = "SET greeting \"hello there\" EX 3600\nGET greeting\nDEL greeting\nPING\n"
        assertEquals("OK\nhello there\n1\nPONG\n", tool("redis-cli", *address).feed(script).awaitExit(0))
        val piped = tool("redis-cli", *address, "--pipe").feed(request("INCR", "n").repeat(1000)).awaitExit(0)
        assertContains(piped, "errors: 0, replies: 1000")
        for (depth in listOf("1", "16")) {
            val load = arrayOf("-q", "-t", "ping,set,get,incr", "-n", "1600", "-c", "10", "-P", depth)
            val report = tool("redis-benchmark", *address, *load).awaitExit(0)
            assertEquals(5, Regex("requests per second").findAll(report).count(), report)
            assertFalse("WARN" in report, report)
        }
        assertEquals("3200\n", tool("redis-cli", *address, "GET", "counter:__rand_int__").awaitExit(0))
        server.terminate()
        server.awaitCleanStop()
    }
}
