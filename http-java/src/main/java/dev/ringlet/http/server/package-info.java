/**
 * The server's insides: its connections, and the life of an exchange. Unless a class says otherwise, only its loop may touch
 * it.
 */
@NullMarked
package dev.ringlet.http.server;

import org.jspecify.annotations.NullMarked;
