package dev.ringlet.examples

import dev.ringlet.examples.support.ExampleTest
import java.net.URI
import java.net.http.HttpClient
import java.net.http.HttpRequest
import java.net.http.HttpResponse.BodyHandlers
import kotlin.test.Test
import kotlin.test.assertEquals

class HttpTest : ExampleTest() {
    @Test
    fun `routes requests, keeps its port to itself, and stops on SIGTERM`() {
        val server = serve(Http::class.java)
        val port = server.address().port
        val second = start(Http::class.java, "--port=$port")
        val client = closeLater(HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build())
        fun get(path: String) =
            client.send(HttpRequest.newBuilder(URI("http://127.0.0.1:$port$path")).build(), BodyHandlers.ofString())
        assertEquals(200 to "Hello, World!", get("/").let { it.statusCode() to it.body() })
        assertEquals(404, get("/elsewhere").statusCode())
        second.awaitError(1, "already in use", "$port")
        server.terminate()
        server.awaitCleanStop()
    }
}
