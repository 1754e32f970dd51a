package dev.ringlet.coroutines

/** Lets a limited number of tasks run at once, within the limit of a [parent], in order of arrival. Thread-safe. */
internal class Permits(private var free: Int, private val parent: Permits?) {
    private val waiting = ArrayDeque<() -> Unit>()

    /** Calls [start] once it has a permit. */
    fun acquire(start: () -> Unit) {
        synchronized(this) {
            if (free == 0) return waiting.addLast(start)
            free--
        }
        granted(start)
    }

    fun release() {
        parent?.release()
        val next = synchronized(this) { waiting.removeFirstOrNull().also { if (it == null) free++ } }
        if (next != null) granted(next)
    }

    private fun granted(start: () -> Unit) = parent?.acquire(start) ?: start()
}
