package dev.ringlet.bench.suite

import com.sun.security.auth.module.UnixSystem
import dev.ringlet.bench.harness.Placement
import dev.ringlet.bench.harness.Unavailable
import dev.ringlet.bench.peers.Database
import dev.ringlet.bench.peers.ServiceData
import java.io.File
import java.net.InetAddress
import java.net.ServerSocket
import java.util.UUID
import kotlin.io.path.writeText

// PostgreSQL refuses to run as root.
private val AS_NOBODY = listOf("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")

/** Starts a database on the load's CPU, which lasts as long as the run, and tells the servers of [data] where it is. */
internal fun Run.startPostgres(data: ServiceData) {
    val programs = findPostgres()
    val port = ServerSocket(0, 1, InetAddress.ofLiteral(ServiceData.HOST)).use { it.localPort }
    val script = checkNotNull(Run::class.java.getResource("/postgres.sh")).readText()
    val user = if (UnixSystem().uid == 0L) AS_NOBODY else listOf()
    val command = user + listOf("sh", "-c", script, "postgres.sh", "$programs", "$port", Database.SCHEMA)
    val password = "${UUID.randomUUID()}"
    start("postgres", Placement.CLIENT_CPU, command).ask(password)
    data.databaseUrlFile().writeText(
        "jdbc:postgresql://${ServiceData.HOST}:$port/postgres?user=bench&password=$password",
    )
    results.note("database: ${machine.output(listOf("$programs/postgres", "--version")).trim()}, on the load's CPU.")
}

// Debian keeps the server's programs off the PATH, in a folder for each version.
private fun findPostgres(): File {
    val onPath = System.getenv("PATH").orEmpty().split(File.pathSeparator).map(::File)
    val ofDebian = File("/usr/lib/postgresql").listFiles().orEmpty().sortedDescending().map { it.resolve("bin") }
    return (onPath + ofDebian).find { folder ->
        listOf("initdb", "postgres", "pg_isready").all { folder.resolve(it).canExecute() }
    }?.absoluteFile
        ?: throw Unavailable("PostgreSQL is not installed (apt install postgresql)")
}
