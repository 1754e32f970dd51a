package dev.ringlet.examples.kv

import dev.ringlet.EventLoop
import java.util.concurrent.ScheduledFuture
import java.util.concurrent.TimeUnit.MILLISECONDS
import java.util.concurrent.TimeUnit.NANOSECONDS

// About what the map's node, two strings and a timer take beside the text.
private const val ENTRY_OVERHEAD_BYTES = 256

/** The keys of one loop. Only that loop touches them, and its timing wheel expires them, so nothing needs a lock. */
internal class Shard(val loop: EventLoop, private var freeBytes: Long) {
    private class Entry(var value: String, var expiry: ScheduledFuture<*>? = null)

    private val entries = HashMap<String, Entry>()

    val size: Int get() = entries.size

    fun get(key: String): String? = find(key)?.value

    /** Sets the value and keeps the expiry, or returns false if there is no room. */
    fun put(key: String, value: String): Boolean {
        val entry = find(key)
        val growth = if (entry == null) cost(key, value) else value.length - entry.value.length
        if (growth > freeBytes) return false
        freeBytes -= growth
        if (entry == null) entries[key] = Entry(value) else entry.value = value
        return true
    }

    /** Replaces the key's expiry. Null is never. */
    fun expire(key: String, millis: Long?) {
        val entry = entries.getValue(key)
        entry.expiry?.cancel(false)
        entry.expiry = millis?.let { loop.schedule({ drop(key) }, it, MILLISECONDS) }
    }

    fun remove(key: String): Boolean = (find(key) != null).also { drop(key) }

    private fun find(key: String): Entry? {
        val entry = entries[key] ?: return null
        // A busy loop fires its timers a little late.
        if (entry.expiry.let { it == null || it.getDelay(NANOSECONDS) > 0 }) return entry
        drop(key)
        return null
    }

    private fun drop(key: String) {
        val entry = entries.remove(key) ?: return
        entry.expiry?.cancel(false)
        freeBytes += cost(key, entry.value)
    }

    private fun cost(key: String, value: String) = key.length + value.length + ENTRY_OVERHEAD_BYTES
}
