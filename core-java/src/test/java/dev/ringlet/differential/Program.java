package dev.ringlet.differential;

/** Makes random calls. It draws only from its run's dice, so a seed gives the same calls for as long as outcomes agree. */
interface Program {
    void execute(Run run) throws Exception;
}
