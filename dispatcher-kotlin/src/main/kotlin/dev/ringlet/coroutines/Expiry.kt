package dev.ringlet.coroutines

import dev.ringlet.loop.Loop
import dev.ringlet.loop.LoopGroup
import dev.ringlet.loop.LoopTimer
import kotlinx.coroutines.Job
import java.lang.ref.WeakReference
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.atomic.AtomicInteger

/**
 * Carries out a timeout that is due, on any thread, without making its block drop a result.
 *
 * `withTimeout` drops the value of a block that is cancelled as it returns. So a block that has just been given a socket or
 * a buffer gets the time to return it: the timeout waits until that block suspends or blocks, or has computed for a few
 * milliseconds. A block first notes its result and then looks for an expiry, and an expiry first lists itself and then
 * looks for a note. One of them therefore sees the other.
 */
internal class Expiry(private val group: LoopGroup, private val job: Job?, private val cancel: Runnable) : Runnable {
    override fun run() {
        if (job == null || !job.isScoped) return cancel.run()
        listed.incrementAndGet()
        due[job] = this
        attempt(job)
    }

    private fun attempt(job: Job) {
        var waits = false
        try {
            val busy = group.alive().firstOrNull { (it.lastResult as Note?)?.needsTime(it, job) == true }
            if (busy == null) cancel.run() else Retry(busy, job).start(RETRY_NANOS).also { waits = true }
        } finally {
            if (!waits) {
                due.remove(job, this)
                listed.decrementAndGet()
            }
        }
    }

    private inner class Retry(loop: Loop, private val job: Job) : LoopTimer(loop) {
        override fun firesAnywhere() = true

        override fun isExact() = true

        override fun fire() = attempt(job)

        override fun abort() {
            loop.lastResult = null
            attempt(job)
        }
    }

    /** The task that [progress] names has given a result inside this outermost scope. Weak, since it outlasts that. */
    private class Note(job: Job, private val progress: Long) : WeakReference<Job>(job) {
        // From the first time that a timeout waited for it.
        @Volatile
        private var start: Pair<Long, Long>? = null

        fun isFresh(scope: Job, now: Long): Boolean = progress == now && start == null && refersTo(scope)

        fun needsTime(loop: Loop, timedOut: Job): Boolean {
            if (loop.inLoop() || loop.counters.progress() != progress || loop.waitingSinceNanos() >= 0) return false
            if (timedOut.isCompleted || get() !== timedOut.outermostScope()) return false
            if (loop.owner().state.let { it != Thread.State.RUNNABLE && it != Thread.State.BLOCKED }) return false
            // CPU time, so that neither the collector nor the kernel's scheduler can use up the block's time.
            val cpu = loop.cpuNanos()
            val now = loop.nowNanos()
            val (firstCpu, firstNanos) = start ?: (cpu to now).also { start = it }
            return cpu - firstCpu < MAX_CPU_NANOS && now - firstNanos < MAX_WAIT_NANOS
        }
    }

    companion object {
        private const val RETRY_NANOS = 500_000L
        private const val MAX_CPU_NANOS = 5_000_000

        // For a thread that blocks in a system call, and so looks runnable.
        private const val MAX_WAIT_NANOS = 250_000_000

        private val due = ConcurrentHashMap<Job, Expiry>()
        private val listed = AtomicInteger()

        /**
         * Call before a coroutine with this job gets a result that it could drop. Returns a job that is cancelled, if the
         * coroutine must not get it.
         */
        fun beforeResult(job: Job): Job? = beforeResult(job, if (job.isScoped) Loop.current() else null)

        /** The same, for a caller who has looked up the current [loop]. */
        fun beforeResult(job: Job, loop: Loop?): Job? {
            if (job.isScoped) {
                if (loop != null) note(loop, job.outermostScope())
                if (listed.get() > 0) {
                    for (scope in job.scopes()) {
                        due[scope]?.cancel?.run()
                        // Another thread's cancel may not have reached the inner jobs yet.
                        if (scope.isCancelled) return scope
                    }
                }
            }
            return job.takeIf { it.isCancelled }
        }

        // A task that reads many buffered lines writes one note.
        private fun note(loop: Loop, scope: Job) {
            val progress = loop.counters.progress()
            if ((loop.lastResult as Note?)?.isFresh(scope, progress) != true) loop.lastResult = Note(scope, progress)
        }
    }
}
