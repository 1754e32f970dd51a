/** Echo servers written in Java. */
@NullMarked
package dev.ringlet.bench.peers;

import org.jspecify.annotations.NullMarked;
