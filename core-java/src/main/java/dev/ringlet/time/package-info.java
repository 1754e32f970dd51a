/** The timing wheel. */
@NullMarked
package dev.ringlet.time;

import org.jspecify.annotations.NullMarked;
