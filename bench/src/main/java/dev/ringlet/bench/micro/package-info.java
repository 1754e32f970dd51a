/** JMH benchmarks. Each has one parameter, {@code row}, and also runs under {@code org.openjdk.jmh.Main}. */
@NullMarked
package dev.ringlet.bench.micro;

import org.jspecify.annotations.NullMarked;
