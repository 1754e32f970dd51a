/** The life of an operation and of the descriptor it runs on, shared by sockets, files and pipes. */
@NullMarked
package dev.ringlet.loop.op;

import org.jspecify.annotations.NullMarked;
