/** The task loop, which knows the driver interface and no driver. */
@NullMarked
package dev.ringlet.loop;

import org.jspecify.annotations.NullMarked;
