package dev.ringlet.ktor.http

import io.ktor.http.Headers
import io.ktor.http.HeadersBuilder

/** Header fields in the order they came. A message has few, so a linear search beats hashing. Not thread-safe. */
internal class Fields : Headers {
    private val namesAndValues = ArrayList<String>()

    val count: Int get() = namesAndValues.size / 2

    override val caseInsensitiveName: Boolean get() = true

    fun name(index: Int): String = namesAndValues[2 * index]

    fun value(index: Int): String = namesAndValues[2 * index + 1]

    fun add(name: String, value: String) {
        namesAndValues.add(name)
        namesAndValues.add(value)
    }

    /** Gives the first field called [name] this value, or adds one. */
    fun put(name: String, value: String) {
        val index = indexOf(name, 0)
        if (index < 0) add(name, value) else namesAndValues[2 * index + 1] = value
    }

    override fun get(name: String): String? = indexOf(name, 0).let { if (it < 0) null else value(it) }

    override fun getAll(name: String): List<String>? {
        var index = indexOf(name, 0)
        if (index < 0) return null
        val values = ArrayList<String>(1)
        while (index >= 0) {
            values.add(value(index))
            index = indexOf(name, index + 1)
        }
        return values
    }

    override fun names(): Set<String> = grouped().names()

    override fun entries(): Set<Map.Entry<String, List<String>>> = grouped().entries()

    override fun isEmpty(): Boolean = count == 0

    private fun grouped(): Headers = HeadersBuilder().also { builder ->
        repeat(count) { builder.append(name(it), value(it)) }
    }.build()

    private fun indexOf(name: String, from: Int): Int {
        for (index in from until count) if (name(index).equals(name, ignoreCase = true)) return index
        return -1
    }
}
