package dev.ringlet.driver;

/** What tells one file of a Unix system from all others. The device is encoded as the C library's {@code dev_t} is. */
public record FileKey(long device, long inode) {}
