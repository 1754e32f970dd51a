package dev.ringlet.bench.soak

import com.sun.management.UnixOperatingSystemMXBean
import dev.ringlet.io.BufferPool
import java.io.File
import java.lang.management.ManagementFactory
import java.lang.management.MemoryUsage

internal const val MIB = 1L shl 20
internal const val HEAP_ALLOWANCE = 4 * MIB

/** What the process holds at one moment. Memory is in bytes, and native memory is null outside Linux. */
internal data class Usage(val descriptors: Long, val heap: Long, val buffers: Long, val native: Long?) {
    fun row(label: String): String = cells(label, descriptors, heap / MIB, buffers / MIB, native?.div(MIB) ?: "unknown")

    companion object {
        val HEADINGS = cells("", "descriptors", "heap MiB", "buffer MiB", "native MiB")

        init {
            // A jar is opened when a search first reaches it, which would look like a leak.
            ClassLoader.getSystemResources("META-INF/MANIFEST.MF").toList()
        }

        fun now(): Usage {
            val heap = heapAfterGc()
            val system = ManagementFactory.getOperatingSystemMXBean() as UnixOperatingSystemMXBean
            return Usage(system.openFileDescriptorCount, heap.used, BufferPool.bytesInUse(), nativeBytes())
        }

        // The committed heap is all resident, since ./run starts this JVM with AlwaysPreTouch.
        fun nativeBytes(): Long? = residentBytes()?.minus(ManagementFactory.getMemoryMXBean().heapMemoryUsage.committed)

        private fun residentBytes(): Long? = File("/proc/self/status").takeIf(File::exists)?.useLines { lines ->
            lines.first { it.startsWith("VmRSS:") }.filter(Char::isDigit).toLong() * 1024
        }
    }
}

/** Collects garbage, and returns the heap as that left it, without what busy threads have allocated since. */
internal fun heapAfterGc(): MemoryUsage {
    System.gc()
    val pools = ManagementFactory.getMemoryPoolMXBeans()
    val used = pools.sumOf { it.collectionUsage?.used ?: 0 }
    return MemoryUsage(-1, used, maxOf(used, ManagementFactory.getMemoryMXBean().heapMemoryUsage.committed), -1)
}

/**
 * Names what is not flat under load. The first third of the samples is warm-up. Random traffic moves every figure, so
 * the median of the last third may exceed that of the second by a tenth and a fixed allowance.
 */
internal fun growth(samples: List<Usage>, heapAllowance: Long = HEAP_ALLOWANCE): List<String> {
    val third = samples.size / 3
    fun check(name: String, allowance: Long, figure: (Usage) -> Long?): String? {
        fun median(part: List<Usage>) = part.mapNotNull(figure).sorted().let { it.getOrNull(it.size / 2) }
        val before = median(samples.drop(third).take(third)) ?: return null
        val after = median(samples.takeLast(third)) ?: return null
        return "$name grew from $before to $after".takeIf { after > before + before / 10 + allowance }
    }
    return listOfNotNull(
        check("descriptors", 64, Usage::descriptors),
        check("bytes of heap", heapAllowance, Usage::heap),
        check("bytes of buffers", 16 * MIB, Usage::buffers),
        check("bytes of native memory", 24 * MIB, Usage::native),
    )
}

/** Whether native memory is back at its [floor] after a burst, but for what the traffic and the compiler move. */
internal fun isBackAt(floor: Long, native: Long): Boolean = native <= floor + 32 * MIB

/** Names what has not returned to its start. Tables keep the size they grew to, which the heap is allowed for. */
internal fun leftovers(start: Usage, end: Usage): List<String> = listOfNotNull(
    "${end.descriptors - start.descriptors} descriptors were left open".takeIf { end.descriptors > start.descriptors },
    "${end.heap - start.heap} bytes of heap were left in use".takeIf { end.heap > start.heap + 8 * MIB },
)
