package dev.ringlet.ktor

import dev.ringlet.ktor.support.Engine
import dev.ringlet.ktor.support.OnBothDrivers
import dev.ringlet.ktor.support.basicRoutes
import dev.ringlet.ktor.support.head
import dev.ringlet.ktor.support.serve
import io.ktor.http.HttpStatusCode
import io.ktor.http.content.OutgoingContent
import io.ktor.server.http.content.LocalPathContent
import io.ktor.server.request.receiveStream
import io.ktor.server.response.header
import io.ktor.server.response.respond
import io.ktor.server.response.respondBytesWriter
import io.ktor.server.response.respondPath
import io.ktor.server.response.respondText
import io.ktor.server.routing.get
import io.ktor.server.routing.head
import io.ktor.server.routing.post
import io.ktor.server.routing.route
import io.ktor.utils.io.writeStringUtf8
import org.junit.jupiter.api.io.TempDir
import java.io.EOFException
import java.nio.file.Path
import kotlin.io.path.deleteExisting
import kotlin.io.path.writeText
import kotlin.test.assertEquals
import kotlin.test.assertFailsWith
import kotlin.test.assertNull

/** Whatever a handler does, the client can tell where each response ends. */
class FramingTest {
    @OnBothDrivers
    fun noTextCanEndALineOfTheHead(engine: Engine) = engine.serve({
        get("/") {
            // The low bytes of these two letters are CR and LF.
            call.response.header("X-Name", "a\u010d\u010aAdded: 1")
            call.respondText("sent", status = HttpStatusCode(200, "Fine\r\nAdded: 1"))
        }
    }) {
        val response = connect().exchange(head("GET /"))
        assertNull(response.header("Added"))
        assertEquals("HTTP/1.1 200 Fine  Added: 1", response.statusLine)
        assertEquals(
            "a\u010d\u010aAdded: 1",
            response.header("X-Name")?.toByteArray(Charsets.ISO_8859_1)?.decodeToString(),
        )
    }

    @OnBothDrivers
    fun bodyIsLeftOutWhereHttpAllowsNone(engine: Engine, @TempDir directory: Path) {
        val file = directory.resolve("a.txt").apply { writeText("file") }
        engine.serve({
            basicRoutes()
            head("/text") { call.respondText("text") }
            head("/file") { call.respondPath(file) }
            head("/stream") { call.respondBytesWriter { error("not run") } }
            head("/described") {
                call.response.header("Content-Length", 9)
                call.respond(HttpStatusCode.OK)
            }
            get("/{status}") {
                call.respondText(
                    "text",
                    status = HttpStatusCode.fromValue(checkNotNull(call.parameters["status"]).toInt()),
                )
            }
        }) {
            val client = connect()
            fun lengths(vararg lines: String) =
                lines.map { client.send(head(it)).responseHead().header("Content-Length") }
            assertEquals(
                listOf("4", "4", null, "9"),
                lengths("HEAD /text", "HEAD /file", "HEAD /stream", "HEAD /described"),
            )
            assertEquals(listOf(null, "0", null), lengths("GET /204", "GET /205", "GET /304"))
            assertEquals("HTTP/1.1 200 OK", client.exchange(head("GET /")).statusLine)
            assertEquals(emptyList(), errors)
        }
    }

    @OnBothDrivers
    fun bodyThatBreaksItsStatedLengthEndsTheConnection(engine: Engine) = engine.serve({
        get("/short") { call.respondBytesWriter(contentLength = 5) { writeStringUtf8("abc") } }
        get("/long") { call.respondBytesWriter(contentLength = 5) { writeStringUtf8("abcdefgh") } }
        get("/bytes") {
            call.respond(object : OutgoingContent.ByteArrayContent() {
                override val contentLength = 5L

                override fun bytes() = ByteArray(3)
            })
        }
    }) {
        assertFailsWith<EOFException> { connect().exchange(head("GET /short")) }
        assertFailsWith<EOFException> { connect().exchange(head("GET /long")) }
        assertEquals(500, connect().exchange(head("GET /bytes")).status)
    }

    @OnBothDrivers
    fun handlersOwnLengthHeaderIsNotSentBesideTheRealFraming(engine: Engine) = engine.serve({
        get("/{kind}") {
            call.response.header("Content-Length", 99)
            if (call.parameters["kind"] == "text") {
                call.respondText("abc")
            } else {
                call.respondBytesWriter { writeStringUtf8("abc") }
            }
        }
    }) {
        val client = connect()
        assertEquals("3" to "abc", client.exchange(head("GET /text")).run { header("Content-Length") to body })
        assertEquals(null to "abc", client.exchange(head("GET /stream")).run { header("Content-Length") to body })
    }

    @OnBothDrivers
    fun streamToAnHttp10ClientEndsByClosing(engine: Engine) = engine.serve({ basicRoutes() }) {
        val response = connect().exchange(
            "POST /pipe HTTP/1.0\r\nConnection: keep-alive\r\nContent-Length: 2\r\n\r\nok",
        )
        assertEquals(
            listOf(null, "close", "ok"),
            response.run {
                listOf(header("Transfer-Encoding"), header("Connection"), body)
            },
        )
    }

    @OnBothDrivers
    fun handlerCanCloseTheConnection(engine: Engine) = engine.serve({
        get("/") {
            call.response.header("Connection", "Close")
            call.respondText("last")
        }
    }) {
        connect().apply { assertEquals("last", exchange(head("GET /") + head("GET /")).body) }.assertClosed()
    }

    @OnBothDrivers
    fun rejectedUploadIsNeverAskedFor(engine: Engine) =
        engine.serve({ post("/") { call.respond(HttpStatusCode.Forbidden) } }) {
            val client = connect()
            val response = client.exchange(head("POST /", "Content-Length: 5", "Expect: 100-continue"))
            assertEquals(403 to "close", response.status to response.header("Connection"))
            client.assertClosed()
        }

    @OnBothDrivers
    fun restOfABodyWhoseStreamWasClosedIsSkipped(engine: Engine) = engine.serve({
        basicRoutes()
        post("/first") { call.respondText("${call.receiveStream().use { it.read() }}") }
    }) {
        val client = connect()
        assertEquals("97", client.exchange(head("POST /first", "Content-Length: 300001") + "a").body)
        assertEquals("hello", client.exchange("b".repeat(300_000) + head("GET /")).body)
    }

    @OnBothDrivers
    fun filesKeepTheirPlaceAmongPipelinedResponses(engine: Engine, @TempDir directory: Path) = engine.serve({
        basicRoutes()
        get("/file/{size}") {
            val size = checkNotNull(call.parameters["size"]).toInt()
            call.respondPath(directory.resolve("$size").apply { writeText("f".repeat(size)) })
        }
        get("/gone") {
            val file = directory.resolve("gone").apply { writeText("gone") }
            call.respond(LocalPathContent(file).also { file.deleteExisting() })
        }
    }) {
        val client = connect().send(
            listOf("/", "/file/700001", "/file/0", "/file/3", "/", "/gone").joinToString("") {
                head("GET $it")
            },
        )
        assertEquals(listOf("hello", "f".repeat(700_001), "", "fff", "hello"), List(5) { client.response().body })
        assertEquals(500, client.response().status)
    }

    @OnBothDrivers
    fun otherFormsOfTargetReachTheirRoute(engine: Engine) = engine.serve({
        route("/{name}") {
            handle { call.respondText("${call.request.local.serverHost} ${call.parameters["name"] == "é"}") }
        }
    }) {
        val client = connect()
        assertEquals("other true", client.exchange(head("GET http://other:81/%C3%A9")).body)
        assertEquals("test true", client.exchange(head("PURGE /\u00c3\u00a9")).body)
    }
}
