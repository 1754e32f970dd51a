/** The driver for Linux's io_uring. */
@NullMarked
package dev.ringlet.driver.uring;

import org.jspecify.annotations.NullMarked;
