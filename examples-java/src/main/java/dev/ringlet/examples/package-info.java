/** Small whole programs, and the command line that they share. */
@NullMarked
package dev.ringlet.examples;

import org.jspecify.annotations.NullMarked;
