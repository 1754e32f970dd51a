package dev.ringlet.io.internal;

/** An operation on a resource that belongs to a loop. Any thread may call it. */
public interface LoopBound {
    LoopContext home();
}
