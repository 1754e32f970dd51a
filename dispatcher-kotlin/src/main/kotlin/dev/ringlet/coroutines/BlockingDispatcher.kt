package dev.ringlet.coroutines

import dev.ringlet.BlockingExecutor
import dev.ringlet.threads.BlockingPool
import dev.ringlet.threads.CallQueue
import dev.ringlet.threads.PoolTask
import kotlinx.coroutines.CancellationException
import kotlinx.coroutines.CoroutineDispatcher
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.IO_PARALLELISM_PROPERTY_NAME
import kotlinx.coroutines.Job
import kotlinx.coroutines.cancel
import kotlin.coroutines.CoroutineContext

/** Runs coroutines as the tasks of one queue of a blocking pool. Its `limitedParallelism` views share that queue's limit. */
internal open class BlockingDispatcher(
    private val queue: CallQueue,
    private val name: String,
    // Kept for its meters, which do not keep it.
    private val executor: BlockingExecutor? = null,
    private val permits: Permits? = null,
) : DispatcherWithViews() {
    final override fun dispatch(context: CoroutineContext, block: Runnable) {
        if (permits == null) place(context, block) else permits.runWithPermit(block) { place(context, it) }
    }

    private fun place(context: CoroutineContext, block: Runnable) {
        if (queue.submitUnlessClosed(CoroutineTask(context, block))) return
        context.cancel(CancellationException("$name or its runtime was closed"))
        Dispatchers.IO.dispatch(context, block)
    }

    override fun newView(parallelism: Int, name: String?): CoroutineDispatcher =
        BlockingDispatcher(queue, nameOfView(parallelism, name), executor, Permits(parallelism, permits))

    final override fun equals(other: Any?): Boolean =
        other is BlockingDispatcher && queue === other.queue && permits === other.permits

    final override fun hashCode(): Int = queue.hashCode()

    final override fun toString(): String = name
}

private class CoroutineTask(val context: CoroutineContext, private val block: Runnable) : PoolTask() {
    override fun perform() = block.run()
}

/** Whether the calling thread's coroutine on a blocking dispatcher has completed, and is resuming those who waited for it. */
internal fun isBlockingCallEnding(): Boolean =
    (BlockingPool.currentTask() as? CoroutineTask)?.context?.get(Job)?.isCompleted == true

/** `Dispatchers.RingIO`. Each of its views has a queue of its own, and so is not bound by its limit. */
internal class IoDispatcher : BlockingDispatcher(sharedQueue(ioParallelism()), "Dispatchers.RingIO") {
    override fun newView(parallelism: Int, name: String?): CoroutineDispatcher =
        BlockingDispatcher(sharedQueue(parallelism, name), nameOfView(parallelism, name))
}

private fun sharedQueue(parallelism: Int, name: String? = null) =
    CallQueue(BlockingPool.shared(), name ?: BlockingPool.DEFAULT_NAME, parallelism, Int.MAX_VALUE, "")

// The same number as Dispatchers.IO has.
private fun ioParallelism(): Int {
    val text = System.getProperty(IO_PARALLELISM_PROPERTY_NAME)
        ?: return maxOf(BlockingPool.DEFAULT_PARALLELISM, Runtime.getRuntime().availableProcessors())
    return requireNotNull(text.trim().toIntOrNull()?.takeIf { it >= 1 }) {
        "$IO_PARALLELISM_PROPERTY_NAME must be a whole number from 1 up, but is '$text'"
    }
}
