package dev.ringlet.examples.kv

private const val MAX_EXPIRY_MILLIS = 100 * 365 * 24 * 3_600_000L
private const val NOT_AN_INTEGER = "ERR value is not an integer or out of range"
private const val SYNTAX_ERROR = "ERR syntax error"
private val FULL = Reply.error("OOM the shard of this key is full; delete keys or raise --memory")

// redis-benchmark asks for these, and warns unless it gets them.
private val SETTINGS = mapOf("save" to "", "appendonly" to "no")

private class Refusal(message: String) : Exception(message, null, false, false)

/** Adds a request's work and its reply to the batch. */
internal fun Batch.plan(request: List<String>) {
    try {
        plan(request.first().lowercase(), request.drop(1))
    } catch (e: Refusal) {
        reply { Reply.error(e.message.orEmpty()) }
    }
}

private fun Batch.plan(name: String, arguments: List<String>) {
    fun taking(counts: IntRange) = arguments.also {
        if (it.size !in counts) throw Refusal("ERR wrong number of arguments for '$name' command")
    }
    when (name) {
        "get" -> taking(1..1).let { (key) -> reply(on(shardOf(key)) { Reply.bulk(get(key)) }) }

        "set" -> taking(2..MAX_ARGUMENTS).let { (key, value) -> set(key, value, arguments.drop(2)) }

        "incr" -> taking(1..1).let { (key) -> reply(on(shardOf(key)) { increment(key) }) }

        "del" -> replySum(taking(1..MAX_ARGUMENTS).map { key -> on(shardOf(key)) { if (remove(key)) 1 else 0 } })

        "dbsize" -> taking(0..0).let { replySum(shards.map { shard -> on(shard) { size } }) }

        "ping" -> taking(0..1).let { reply { it.firstOrNull()?.let(Reply::bulk) ?: Reply.PONG } }

        "echo" -> taking(1..1).let { (text) -> reply { Reply.bulk(text) } }

        "quit" -> endWith(Reply.OK)

        "config" -> config(taking(2..MAX_ARGUMENTS).map(String::lowercase))

        // redis-cli asks for hints to show, and does without.
        "command" -> reply { Reply.array(emptyList()) }

        // A web page can make a browser post to this port, and the body must not be taken for commands.
        "post", "host:" -> throw ProtocolException("this is not an HTTP server")

        else -> throw Refusal("ERR unknown command '${name.take(64)}'")
    }
}

private fun Batch.replySum(counts: List<() -> Int>) = reply { Reply.integer(counts.sumOf { it().toLong() }) }

private fun Batch.config(arguments: List<String>) {
    if (arguments.first() != "get") throw Refusal("ERR CONFIG has only the subcommand GET")
    reply { Reply.array(SETTINGS.filterKeys { it in arguments }.flatMap { it.toPair().toList() }) }
}

private fun Batch.set(key: String, value: String, options: List<String>) {
    var expiryMillis: Long? = null
    var mustExist: Boolean? = null
    val words = options.iterator()
    while (words.hasNext()) {
        when (val option = words.next().lowercase()) {
            "nx", "xx" -> mustExist = if (mustExist == null) option == "xx" else throw Refusal(SYNTAX_ERROR)

            "ex", "px" -> {
                if (expiryMillis != null || !words.hasNext()) throw Refusal(SYNTAX_ERROR)
                expiryMillis = millis(words.next(), unit = if (option == "ex") 1000 else 1)
            }

            else -> throw Refusal(SYNTAX_ERROR)
        }
    }
    val outcome = on(shardOf(key)) {
        when {
            mustExist != null && mustExist != (get(key) != null) -> Reply.bulk(null)
            put(key, value) -> Reply.OK.also { expire(key, expiryMillis) }
            else -> FULL
        }
    }
    reply(outcome)
}

private fun millis(text: String, unit: Int): Long {
    val count = integer(text) ?: throw Refusal(NOT_AN_INTEGER)
    if (count !in 1..MAX_EXPIRY_MILLIS / unit) throw Refusal("ERR invalid expire time in 'set' command")
    return count * unit
}

private fun Shard.increment(key: String): Reply {
    val old = integer(get(key) ?: "0") ?: return Reply.error(NOT_AN_INTEGER)
    if (old == Long.MAX_VALUE) return Reply.error("ERR increment or decrement would overflow")
    return if (put(key, "${old + 1}")) Reply.integer(old + 1) else FULL
}

/** Like Redis, it takes neither a plus sign nor leading zeros. */
private fun integer(text: String) = text.toLongOrNull()?.takeIf { "$it" == text }
