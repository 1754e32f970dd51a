/** TCP, UDP and Unix domain sockets. */
@NullMarked
package dev.ringlet.net;

import org.jspecify.annotations.NullMarked;
