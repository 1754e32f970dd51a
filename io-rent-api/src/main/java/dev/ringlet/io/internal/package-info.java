/** What Ringlet's own modules share. Not API: it may change in any release. */
@NullMarked
package dev.ringlet.io.internal;

import org.jspecify.annotations.NullMarked;
