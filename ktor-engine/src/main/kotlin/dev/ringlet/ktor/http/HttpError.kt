package dev.ringlet.ktor.http

import io.ktor.http.HttpStatusCode
import java.io.IOException

/** A request that cannot be served. The message goes to the client, so it quotes nothing that the client sent. */
internal class HttpError(val status: HttpStatusCode, override val message: String) : IOException(message)

internal fun badRequest(reason: String): Nothing = throw HttpError(HttpStatusCode.BadRequest, reason)
