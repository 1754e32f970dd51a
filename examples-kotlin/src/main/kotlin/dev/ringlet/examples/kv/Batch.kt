package dev.ringlet.examples.kv

import dev.ringlet.coroutines.dispatcher
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.launch

/** Requests that arrived together, with their work sorted by shard. For one coroutine. */
internal class Batch(val shards: List<Shard>) {
    private val work = HashMap<Shard, MutableList<() -> Unit>>()
    private val replies = ArrayList<() -> Reply>()

    val size: Int get() = replies.size

    /** Whether the connection ends after this batch. */
    var isLast: Boolean = false
        private set

    /** Adds the next reply, which is made once the shards have done their work. */
    fun reply(make: () -> Reply) {
        replies += make
    }

    fun endWith(last: Reply) {
        reply { last }
        isLast = true
    }

    fun shardOf(key: String): Shard = shards[key.hashCode().mod(shards.size)]

    /** Queues an action for the shard's loop. The function that it returns has the result once the batch has run. */
    fun <T : Any> on(shard: Shard, action: Shard.() -> T): () -> T {
        lateinit var result: T
        work.getOrPut(shard, ::ArrayList) += { result = shard.action() }
        return { result }
    }

    suspend fun run(): List<Reply> {
        coroutineScope {
            for ((shard, actions) in work) {
                if (shard.loop.inEventLoop()) {
                    actions.forEach { it() }
                } else {
                    launch(shard.loop.dispatcher) { actions.forEach { it() } }
                }
            }
        }
        return replies.map { it() }
    }
}
