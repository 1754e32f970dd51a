package dev.ringlet.examples;

import dev.ringlet.RingRuntime;
import picocli.CommandLine.Command;

@Command(name = "doctor", description = "Prints the driver, the kernel's features and the limits that matter.")
final class Doctor extends Program {
    @Override
    protected void run(RingRuntime runtime) {
        System.out.println(runtime.report());
    }
}
