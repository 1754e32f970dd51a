/** The calls on files that never wait, which both drivers make directly on Linux. */
@NullMarked
package dev.ringlet.driver.linux;

import org.jspecify.annotations.NullMarked;
