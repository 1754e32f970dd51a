package dev.ringlet.ktor.http

internal const val CRLF_BYTES = 2

private val TOKEN = alphanumericsAnd("!#$%&'*+-.^_`|~")
private val HOST = alphanumericsAnd("-._~!$&'()*+,;=%")

private fun alphanumericsAnd(others: String) = BooleanArray(256) {
    val char = it.toChar()
    char in 'a'..'z' || char in 'A'..'Z' || char in '0'..'9' || char in others
}

/** Tells whether the unsigned byte may be part of a method or a field name. */
internal fun isTokenByte(byte: Int): Boolean = TOKEN[byte]

internal fun isBlank(byte: Int): Boolean = byte == ' '.code || byte == '\t'.code

/** Tells whether the unsigned byte is a control character other than a tab. */
internal fun isControl(byte: Int): Boolean = (byte < ' '.code && byte != '\t'.code) || byte == 0x7f

/** Returns the value of a string of 1 to 18 ASCII digits, or -1 for any other string. */
internal fun decimal(text: String, from: Int = 0): Long {
    if (text.length - from !in 1..18) return -1
    var value = 0L
    for (at in from until text.length) {
        if (text[at] !in '0'..'9') return -1
        value = value * 10 + (text[at] - '0')
    }
    return value
}

/** Returns the index of the colon before the port in `host[:port]`, or the length if there is no port. */
internal fun portColon(authority: String): Int {
    val colon = authority.lastIndexOf(':')
    return if (colon < 0 || authority.endsWith(']')) authority.length else colon
}

/** Tells whether the Latin-1 text has the form `host[:port]`. */
internal fun isAuthority(text: String): Boolean {
    val hostEnd = portColon(text)
    if (hostEnd < text.length && decimal(text, hostEnd + 1) !in 0..65535) return false
    return if (hostEnd > 2 && text[0] == '[' && text[hostEnd - 1] == ']') {
        (1 until hostEnd - 1).all { text[it] == ':' || HOST[text[it].code] }
    } else {
        for (at in 0 until hostEnd) if (!HOST[text[at].code]) return false
        true
    }
}

/** Tells whether the comma-separated list holds [token], in any case. */
internal fun String.hasToken(token: String): Boolean =
    equals(token, ignoreCase = true) || (',' in this && split(',').any { it.trim(' ', '\t').equals(token, true) })
