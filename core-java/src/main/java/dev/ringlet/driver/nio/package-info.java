/** The driver for java.nio selectors. It loads nothing that is specific to one system. */
@NullMarked
package dev.ringlet.driver.nio;

import org.jspecify.annotations.NullMarked;
