/** The threads of a runtime that may block, and the queues of the calls that wait for them. */
@NullMarked
package dev.ringlet.threads;

import org.jspecify.annotations.NullMarked;
