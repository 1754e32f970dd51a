package dev.ringlet.ktor.client

import dev.ringlet.testing.Await
import dev.ringlet.testing.Certificates
import org.junit.jupiter.api.Assumptions.assumeTrue
import java.io.File
import java.net.InetAddress
import java.net.ServerSocket
import java.nio.file.Files
import java.util.Base64

/**
 * An nginx on loopback, in clear text and over TLS with HTTP/2. It forwards to [upstreamPort]. Without one it answers "ok", and
 * has its default settings.
 */
class Nginx(private val upstreamPort: Int? = null) : AutoCloseable {
    private val directory = Files.createTempDirectory("ringlet-nginx").toFile()
    private lateinit var process: Process
    var port = 0
    var tlsPort = 0

    init {
        val places = System.getenv("PATH").split(File.pathSeparator) + "/usr/sbin"
        val program = places.map { File(it, "nginx") }.firstOrNull(File::canExecute)
        assumeTrue(program != null, "nginx is not installed")
        val keys = Certificates.keyStore("server")
        directory.resolve("server.pem").writeText(
            pem("CERTIFICATE", keys.getCertificate("server").encoded) +
                pem("PRIVATE KEY", keys.getKey("server", KEY_PASSWORD).encoded),
        )
        // It cannot pick its own ports, and another test may take a free one first.
        check((1..5).any { start(program!!) }) { directory.resolve("output").readText() }
    }

    private fun start(program: File): Boolean {
        val sockets = List(2) { ServerSocket(0, 1, InetAddress.getLoopbackAddress()) }.onEach(ServerSocket::close)
        port = sockets[0].localPort
        tlsPort = sockets[1].localPort
        val temporary = "client_body proxy fastcgi uwsgi scgi".split(" ").joinToString(" ") { "${it}_temp_path $it;" }
        val forwarding = """
            client_max_body_size 0;
            proxy_http_version 1.1; proxy_buffering off; proxy_redirect off;
            proxy_set_header Upgrade ${'$'}http_upgrade; proxy_set_header Connection ${'$'}http_connection;
            location / { proxy_pass http://127.0.0.1:$upstreamPort; }
        """
        directory.resolve("nginx.conf").writeText(
            """
            daemon off; pid pid; error_log stderr;
            ${if (upstreamPort == null) "events {}" else "master_process off; events { worker_connections 4096; }"}
            http {
              access_log off; $temporary
              server {
                listen 127.0.0.1:$port;
                listen 127.0.0.1:$tlsPort ssl http2;
                ssl_certificate server.pem; ssl_certificate_key server.pem;
                ${if (upstreamPort == null) "return 200 ok;" else forwarding}
              }
            }
            """.trimIndent(),
        )
        process = ProcessBuilder("$program", "-p", "$directory/", "-c", "nginx.conf", "-e", "stderr")
            .redirectErrorStream(true)
            .redirectOutput(directory.resolve("output"))
            .start()
        // It writes this file once it listens.
        Await.that("nginx has started or failed") { directory.resolve("pid").exists() || !process.isAlive }
        return process.isAlive
    }

    private fun pem(label: String, bytes: ByteArray) =
        "-----BEGIN $label-----\n${Base64.getMimeEncoder().encodeToString(bytes)}\n-----END $label-----\n"

    /** Returns once a new worker has started. */
    fun reload() {
        val before = process.children().toList()
        check(ProcessBuilder("sh", "-c", "kill -HUP ${process.pid()}").start().waitFor() == 0)
        Await.that("nginx has a new worker") { process.children().anyMatch { it !in before } }
    }

    override fun close() {
        val workers = process.children().toList()
        process.destroyForcibly().waitFor()
        workers.forEach { it.destroyForcibly() }
        directory.deleteRecursively()
    }
}
