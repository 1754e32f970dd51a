package dev.ringlet.coroutines

import kotlin.coroutines.Continuation
import kotlin.coroutines.jvm.internal.CoroutineStackFrame

private val BOUNDARY = StackTraceElement("dev.ringlet.coroutines.Suspended", "calledFrom", null, -1)
private const val MAX_FRAMES = 64

/**
 * Adds the frames of a suspended [caller] to a stack trace that would show only the loop. A stream may give one failure
 * to several callers, so these replace the frames of an earlier one.
 */
internal fun Throwable.addFramesOf(caller: Continuation<*>) {
    val frames = generateSequence(caller as? CoroutineStackFrame) { it.callerFrame }
        .mapNotNull { it.getStackTraceElement() }
        .take(MAX_FRAMES)
    stackTrace = (stackTrace.takeWhile { it != BOUNDARY } + BOUNDARY + frames).toTypedArray()
}
