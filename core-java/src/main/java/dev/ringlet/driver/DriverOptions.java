package dev.ringlet.driver;

import java.util.Set;

/** The settings that reach a driver. */
public record DriverOptions(
        int submissionEntries,
        int completionEntries,
        boolean kernelPolling,
        int receiveBuffers,
        int receiveBufferBytes,
        Set<Feature> disabled) {
    public DriverOptions withRingEntries(int submissions, int completions) {
        return new DriverOptions(submissions, completions, kernelPolling, receiveBuffers, receiveBufferBytes, disabled);
    }
}
