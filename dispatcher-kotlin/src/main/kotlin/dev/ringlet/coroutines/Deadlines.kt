package dev.ringlet.coroutines

import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.withTimeoutOrNull
import java.util.concurrent.TimeoutException
import kotlin.time.Duration

/**
 * Runs [call], and cancels it after [timeout]. Unlike `withTimeout`, it never drops a value that the call has returned, on
 * any dispatcher, even if the time is up or the caller is cancelled just then. So `withDeadline(t) { reader.readLine(80) }`
 * returns the line or leaves it unread. A `withContext` or a `channel.receive()` inside the call can still drop its own
 * value, so switch dispatchers outside, and receive through [selectIo].
 *
 * @throws TimeoutException if the time was up first. It is no cancellation, so it fails a coroutine that does not catch it.
 */
public suspend fun <T> withDeadline(timeout: Duration, call: suspend () -> T): T =
    (resultWithin(timeout, call) ?: throw TimeoutException("the call missed its deadline of $timeout")).getOrThrow()

/** As [withDeadline], but it returns null if the time was up first. For a call that can return null, use that one. */
public suspend fun <T> withDeadlineOrNull(timeout: Duration, call: suspend () -> T): T? =
    resultWithin(timeout, call)?.getOrThrow()

private suspend fun <T> resultWithin(timeout: Duration, call: suspend () -> T): Result<T>? =
    keepingResult { keep -> withTimeoutOrNull(timeout) { keep(call()) } }

/** Returns what [scope] passed to `keep`, even if it is cancelled afterwards, or null if it ended without that. */
internal inline fun <T> keepingResult(scope: (keep: (T) -> Unit) -> Unit): Result<T>? {
    var kept: Result<T>? = null
    try {
        scope { kept = Result.success(it) }
    } catch (cancelled: CancellationException) {
        if (kept == null) throw cancelled
    }
    return kept
}
