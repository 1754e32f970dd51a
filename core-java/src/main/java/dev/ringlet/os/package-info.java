/** Pipes, standard streams, signals, futexes and foreign descriptors. */
@NullMarked
package dev.ringlet.os;

import org.jspecify.annotations.NullMarked;
