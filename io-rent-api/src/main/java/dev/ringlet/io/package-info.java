/**
 * Owned buffers and the contracts of readers and writers.
 *
 * <p>Every operation has a callback form, {@code submitRead(buffer, completion)}, and a future form, {@code
 * readAsync(buffer)}. Both throw at once on misuse, such as a lent buffer or a second pending read, and then start
 * nothing. Every other failure arrives with the outcome.
 */
@NullMarked
package dev.ringlet.io;

import org.jspecify.annotations.NullMarked;
