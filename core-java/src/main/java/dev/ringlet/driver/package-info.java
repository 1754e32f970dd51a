/** What a loop needs from the operating system, as each driver provides it. */
@NullMarked
package dev.ringlet.driver;

import org.jspecify.annotations.NullMarked;
