/** TLS over any {@link dev.ringlet.io.RentStream}, on the JDK's {@link javax.net.ssl.SSLEngine}. */
@NullMarked
package dev.ringlet.tls;

import org.jspecify.annotations.NullMarked;
