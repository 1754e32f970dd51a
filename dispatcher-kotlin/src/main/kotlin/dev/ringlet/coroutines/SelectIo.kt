package dev.ringlet.coroutines

import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Job
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.channels.Channel
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.ensureActive
import kotlinx.coroutines.launch
import kotlinx.coroutines.selects.SelectBuilder
import kotlinx.coroutines.selects.select
import kotlinx.coroutines.selects.selectUnbiased
import kotlinx.coroutines.withContext
import kotlin.coroutines.AbstractCoroutineContextElement
import kotlin.coroutines.CoroutineContext

/**
 * Waits for an I/O [call] or for one of the [clauses] of a `select`, whichever is ready first, and takes only that one. It
 * loses nothing on any dispatcher, where a [race] with `channel.receive()` can lose the channel's element.
 *
 * ```
 * val event = selectIo({ reader.readLine(80)?.let(::Line) }) { commands.onReceive { Command(it) } }
 * ```
 *
 * The call wins as soon as one of its operations has a result that could go back, such as a line, a datagram or a
 * connection, and then runs to its end. If a clause wins, the call is cancelled, and leaves behind what any cancel does.
 * It has ended when this returns, but not yet while the clause's block runs, so that block should only make the result.
 *
 * @throws IllegalStateException inside the [call] of another `selectIo`
 */
public suspend fun <T> selectIo(call: suspend () -> T, clauses: SelectBuilder<T>.() -> Unit): T {
    val context = currentCoroutineContext()
    check(context[Bid]?.won?.isCompleted != false) { "selectIo cannot be nested; give all the clauses to one call" }
    context.ensureActive()
    val bid = Bid()
    val result = keepingResult<T> { keep ->
        coroutineScope {
            var outcome: Result<T>? = null
            val io = launch(bid, CoroutineStart.UNDISPATCHED) {
                val own = runCatching { call() }
                bid.win()
                outcome = own
            }
            // A select that is cancelled can drop an element that it was given. So a cancel ends it through the call.
            withContext(NonCancellable) {
                val afterIo: suspend () -> T = {
                    io.join()
                    (outcome ?: throw io.cancellation()).getOrThrow()
                }
                val selected = selectUnbiased {
                    bid.offers.onReceive { afterIo() }
                    io.onJoin { afterIo() }
                    clauses()
                }
                keep(selected)
                io.cancel()
            }
        }
    }
    return checkNotNull(result).getOrThrow()
}

/** The side of a [selectIo] that does I/O. It is one more clause of the `select`, so exactly one side wins. */
internal class Bid : AbstractCoroutineContextElement(Bid) {
    val offers = Channel<Unit>()
    val won = Job()

    /** Returns once this side has won, and is cancelled if the other does. */
    suspend fun win() {
        if (won.isCompleted) return
        // Children of the call may bid at the same time.
        select {
            won.onJoin {}
            offers.onSend(Unit) { won.complete() }
        }
    }

    companion object Key : CoroutineContext.Key<Bid>
}
