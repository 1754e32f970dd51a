/** The runtime and its event loops. */
@NullMarked
package dev.ringlet;

import org.jspecify.annotations.NullMarked;
