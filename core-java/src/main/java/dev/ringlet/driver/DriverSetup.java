package dev.ringlet.driver;

import dev.ringlet.threads.BlockingPool;
import java.util.concurrent.Executor;

/**
 * What a driver is made with, on its loop's thread.
 *
 * @param loop runs a task on the loop, from any thread
 */
public record DriverSetup(DriverOptions options, Executor loop, BlockingPool blockingPool) {}
