/** Reads certificates and private keys from PEM files. No error from here quotes a file's contents. */
@NullMarked
package dev.ringlet.tls.pem;

import org.jspecify.annotations.NullMarked;
