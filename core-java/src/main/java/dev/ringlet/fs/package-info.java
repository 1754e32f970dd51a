/** Files. */
@NullMarked
package dev.ringlet.fs;

import org.jspecify.annotations.NullMarked;
