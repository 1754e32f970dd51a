/** Linux system calls and raw memory. Only the io_uring driver and CPU pinning load this package. */
@NullMarked
package dev.ringlet.sys;

import org.jspecify.annotations.NullMarked;
