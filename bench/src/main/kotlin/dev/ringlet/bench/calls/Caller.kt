package dev.ringlet.bench.calls

import dev.ringlet.io.Completion
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.withContext
import java.util.concurrent.CompletableFuture
import java.util.function.BiConsumer
import kotlin.coroutines.Continuation
import kotlin.coroutines.intrinsics.COROUTINE_SUSPENDED
import kotlin.coroutines.intrinsics.suspendCoroutineUninterceptedOrReturn

/** Who makes the calls: six ways of calling Ringlet, and then the peers. */
internal enum class Caller {
    CALLBACK,
    FUTURE,
    VIRTUAL,
    THREAD,
    SUSPEND,
    DEFAULT,
    JDK_THREAD,
    JDK_VIRTUAL,
    JDK_IO,
    NETTY,
    ;

    val label = name.lowercase().replace('_', '-')

    companion object {
        val OURS = entries.filter { it <= DEFAULT }
        val PEERS = entries - OURS.toSet()
        val ON_LOOP = listOf(CALLBACK, FUTURE, SUSPEND)
        val THREADS = listOf(VIRTUAL, THREAD)
    }
}

/**
 * Makes one call after another in the style of its [caller], and belongs to the thread or coroutine that makes them.
 *
 * Work is written once, as suspending code. A thread never suspends in it. A callback or a future's stage resumes it
 * directly, with no dispatcher, so that it is the state machine which a user of those forms writes by hand. A process
 * has one caller, so its compiler drops the branches of the others.
 */
internal class Style(val caller: Caller, val lane: Int) :
    Completion<Any?>,
    BiConsumer<Any?, Throwable?> {
    private var waiting: Continuation<Any?>? = null
    private var isDone = false
    private var result: Any? = null
    private var failure: Throwable? = null

    /** Makes one of the three forms of a Ringlet call. */
    @Suppress("UNCHECKED_CAST")
    suspend inline fun <T> call(
        submit: (Completion<T>) -> Unit,
        future: () -> CompletableFuture<T>,
        suspending: () -> T,
    ): T = when {
        caller == Caller.SUSPEND || caller == Caller.DEFAULT -> suspending()

        caller == Caller.VIRTUAL || caller == Caller.THREAD -> future().join()

        else -> {
            if (caller == Caller.CALLBACK) submit(this as Completion<T>) else future().whenComplete(this)
            outcome() as T
        }
    }

    /** As [call], for a call with no result. */
    suspend inline fun perform(
        submit: (Completion<Void?>) -> Unit,
        future: () -> CompletableFuture<Void?>,
        suspending: () -> Unit,
    ) {
        call(submit, future) {
            suspending()
            null
        }
    }

    /** Makes a peer's calls that block. */
    suspend inline fun <T> blocking(crossinline calls: () -> T): T =
        if (caller == Caller.JDK_IO) withContext(Dispatchers.IO) { calls() } else calls()

    /** Waits for [complete], which must come on this thread. */
    @Suppress("NOTHING_TO_INLINE") // A suspending function of its own would allocate a frame for each call.
    suspend inline fun outcome(): Any? = suspendCoroutineUninterceptedOrReturn(::outcomeOrWait)

    fun outcomeOrWait(continuation: Continuation<Any?>): Any? {
        if (!isDone) {
            waiting = continuation
            return COROUTINE_SUSPENDED
        }
        isDone = false
        failure?.let { throw it }
        return result
    }

    override fun complete(result: Any?, failure: Throwable?) {
        if (failure != null) this.failure = failure
        val continuation = waiting
        if (continuation == null) {
            this.result = result
            isDone = true
        } else {
            waiting = null
            continuation.resumeWith(if (failure == null) Result.success(result) else Result.failure(failure))
        }
    }

    override fun accept(result: Any?, failure: Throwable?) = complete(result, failure)
}
