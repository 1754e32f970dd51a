/** TLS over any {@link dev.ringlet.io.RentStream}, on the JDK's provider or on Conscrypt. */
@NullMarked
package dev.ringlet.tls;

import org.jspecify.annotations.NullMarked;
